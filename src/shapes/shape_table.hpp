#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// A shape given on a grid, with the same wavenumbers on each axis. Points outside the triangle, and all but one
/// ordering of each point, may be left out.
///
/// It interpolates with cubics in the two shorter sides at a fixed angle between them, which keeps every point that it
/// uses a triangle. What it interpolates is S over the local shape, which is bounded where S is not.
class ShapeTable {
 public:
  /// Each row is k1, k2, k3, S. `place(row)` says where a row stands.
  ShapeTable(const Array& rows, const std::function<std::string(Index)>& place);

  double lowest_k() const { return k_.front(); }
  double highest_k() const { return k_.back(); }

  /// Beyond the grid, S over the local shape keeps its value at the edge.
  double operator()(double k1, double k2, double k3) const;

  /// The table of every second wavenumber, unless that leaves fewer than two.
  std::optional<ShapeTable> coarser() const;

 private:
  ShapeTable() = default;

  void check_complete() const;
  void find_lines();
  static Index offset(std::array<Index, 3> point);

  /// Returns S over the local shape for the grid's wavenumbers a and b, given the cosine between their vectors.
  double ratio_at(Index a, Index b, double cosine) const;
  double along_line(Index a, Index b, double cosine) const;
  Interval line(Index a, Index b) const { return lines_[a * length(k_) + b]; }

  std::vector<double> k_;
  std::vector<double> ratios_;   ///< at the sorted points; NaN where none was given
  std::vector<Interval> lines_;  ///< (a, b): the third wavenumbers that make a triangle with these two
};

}  // namespace modal::detail
