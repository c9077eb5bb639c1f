#pragma once

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// Nodes among the integers 0, ..., n - 1 from which a spline reproduces some given functions. Their spacing follows
/// the local error, and changes slowly, which keeps a spline of high degree stable. Rough functions end with a node
/// on every point, where the interpolation is exact.
class AdaptiveGrid {
 public:
  /// `functions` is (point, function). Errors at each point count relative to `sizes` there.
  AdaptiveGrid(Array functions, std::vector<double> sizes);

  /// Narrows the spacing everywhere, and then where needed until no error is above `goal`. False if that takes more
  /// than `most_nodes`.
  bool refine(double goal, double narrowing, Index most_nodes);

  const std::vector<Index>& nodes() const { return nodes_; }

  /// (node, point): the spline that is 1 at one node and 0 at the others.
  Array cardinal_functions() const;

 private:
  void place_nodes();
  std::vector<double> interval_errors() const;

  Array functions_;
  std::vector<double> sizes_;
  std::vector<double> spacing_;  ///< at each point
  std::vector<Index> nodes_;
};

}  // namespace modal::detail
