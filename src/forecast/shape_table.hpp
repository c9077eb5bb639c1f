#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// A shape given on a grid, with the same wavenumbers on each axis. Points outside the triangle, and all but one
/// ordering of each point, may be left out. It interpolates S over the local shape, which is bounded where S is not.
class ShapeTable {
 public:
  /// Each row is k1, k2, k3, S. `place(row)` says where a row stands.
  ShapeTable(const Array& rows, const std::function<std::string(Index)>& place);

  double lowest_k() const { return k_.front(); }
  double highest_k() const { return k_.back(); }

  /// Beyond the grid, S over the local shape keeps its value at the edge.
  double operator()(double k1, double k2, double k3) const;

 private:
  void check_complete() const;
  static Index offset(std::array<Index, 3> point);

  std::vector<double> k_;
  std::vector<double> ratios_;  ///< at the sorted points; NaN where none was given
};

}  // namespace modal::detail
