#pragma once

// T[x, y, z] is beta with a different sky in each of its three factors, averaged over their orders. It follows from the
// plain beta of sums of those skies, which are called cubes here, and for which the fast kernel exists.

#include <array>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// The numbers of three skies, of which two or all may be the same.
using SkyTriple = std::array<Index, 3>;

/// Returns the triples (0, 1, 2), (3, 4, 5) and so on.
std::vector<SkyTriple> separate_triples(Index count);

/// The sum of up to three skies, each with a sign. The sign of an unused place is 0.
struct Cube {
  SkyTriple skies;
  std::array<float, 3> signs;
};

/// The cubes that a list of triples needs. Triples that have skies in common share cubes.
class CubePlan {
 public:
  explicit CubePlan(const std::vector<SkyTriple>& triples);

  const std::vector<Cube>& cubes() const { return cubes_; }

  /// Returns T as (triple, mode), from the beta of the cubes as (cube, mode).
  std::vector<double> triples_from(const double* of_cubes, Index modes) const;

 private:
  struct Term {
    Index triple, cube;
    double weight;
  };

  Index triples_;
  std::vector<Cube> cubes_;
  std::vector<Term> terms_;
};

}  // namespace modal::detail
