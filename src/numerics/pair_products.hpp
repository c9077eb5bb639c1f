#pragma once

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// The products of pairs of functions, summed over several sets of them, in the vector registers of one host core.
class PairProducts {
 public:
  /// Each pair holds the numbers of two functions, the lower first. Both numbers are below `functions`.
  PairProducts(const std::vector<std::pair<int, int>>& pairs, Index functions);

  /// sums(point, pair) = x(point, first + functions set) x(point, second + functions set), summed over the first
  /// `added` sets, less its sum over the next `subtracted` ones. Both arrays have this stride and are aligned to 64
  /// bytes, and the points are a multiple of 16.
  void operator()(const float* x, Index added, Index subtracted, Index points, Index stride, float* sums) const;

 private:
  Index functions_;
  std::vector<int> numbers_;  ///< (first + functions second) of the pair; -1 if it is not wanted
};

}  // namespace modal::detail
