#pragma once

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// The factors of the weight h^2 of a triangle. With 2s = l1 + l2 + l3,
///   h^2 = (2 l1 + 1)(2 l2 + 1)(2 l3 + 1) side[s - l1] side[s - l2] side[s - l3] perimeter[s].
struct TriangleWeight {
  std::vector<double> side;       ///< f(2n) = binomial(2n, n) / 4^n
  std::vector<double> perimeter;  ///< 1 / (4 pi (2s + 1) f(2s))

  /// Exact, or with Gosper's approximation to f.
  explicit TriangleWeight(Index lmax, bool gosper = false);

  /// h^2, which is 0 for an odd sum and where the multipoles make no triangle.
  double operator()(Index l1, Index l2, Index l3) const;
};

}  // namespace modal::detail
