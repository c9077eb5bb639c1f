#pragma once

#include <complex>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// The multipoles of a real field with m >= 0, in healpy's order: by m, and then by l.
struct MultipoleOrder {
  Index lmax;

  constexpr Index count() const { return (lmax + 1) * (lmax + 2) / 2; }
  constexpr Index operator()(Index l, Index m) const { return m * (2 * lmax + 1 - m) / 2 + l; }
};

/// The multipoles of the uncorrelated fields over the root of their spectrum, one field after the other. Single
/// precision is enough for what has a variance of 1.
using WhitenedSky = std::vector<std::complex<float>>;

/// The sum of a b* over all l and m, negative m included, of all fields. It does not depend on the number of threads.
double inner_product(const WhitenedSky& a, const WhitenedSky& b, MultipoleOrder order);

/// Functions of l that make several maps of each field.
struct Filters {
  Array values;  ///< (field, function, l)

  Index fields() const { return values.extent(0); }
  Index functions() const { return values.extent(1); }
  Index count() const { return fields() * functions(); }
  MultipoleOrder order() const { return {values.extent(2) - 1}; }
};

/// Scales each filter so that its map of a whitened sky has a variance of 1, whatever the range of floats would have
/// made of it. Returns what each was divided by.
std::vector<double> normalise(Filters& filters);

}  // namespace modal::detail
