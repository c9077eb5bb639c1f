#pragma once

#include <optional>

#include "core/backend.hpp"
#include "cosmology/band_bases.hpp"
#include "numerics/gauss_legendre.hpp"

namespace modal::detail {

/// Computes the inner products between the late modes of two bands of one experiment, by the separable method.
class CrossGram {
 public:
  explicit CrossGram(const Parallelism& parallelism) : parallelism_(parallelism) {}

  /// (mode of a, mode of b). Calls with the same lower kmax share their Legendre table if they follow each other.
  Array between(const BandBases& a, const BandBases& b);

 private:
  Parallelism parallelism_;
  std::optional<LegendreTable> legendre_;
};

}  // namespace modal::detail
