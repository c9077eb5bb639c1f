#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// A scale-invariant shape given at points (x1, x2), the two shorter sides over the longest. They need not form a grid.
///
/// Cubics that are fitted to the nearest points carry it to a grid of its own, on which the sorted triangles fill a
/// square: k1 / k2 against (k3 - k2) / k1.
class RatioTable {
 public:
  /// Each row is x1, x2, S; those outside the triangle are passed over. `place(row)` says where a row stands.
  RatioTable(const Array& rows, const std::function<std::string(Index)>& place);

  /// Beyond the most squeezed row, S follows the power law that it has there.
  double operator()(double k1, double k2, double k3) const;

  /// The table of a quarter of the points, unless they are too few.
  std::optional<RatioTable> coarser() const;

 private:
  using Point = std::array<double, 3>;  ///< x1 <= x2, and S x1 x2, which is a cubic for the standard templates

  explicit RatioTable(std::vector<Point> points);

  std::vector<Point> points_;
  std::vector<double> squeezes_, openings_;  ///< k1 / k2 and (k3 - k2) / k1
  Array ratios_;                             ///< (squeeze, opening): S over the local shape
  double exponent_ = 0;                      ///< the power law of `ratios_` in k1 / k2, at the squeezed end
};

}  // namespace modal::detail
