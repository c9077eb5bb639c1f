#pragma once

#include <modal/basis/mode.hpp>

#include <vector>

#include "core/common.hpp"
#include "projection/common/pair_expansion.hpp"

namespace modal::detail {

/// The late modes as rectangles of pairs of functions times a run of third functions, one matrix product each.
///
/// The modes i <= j <= k with one j fill a rectangle of (i, k). Pairing j with the shorter side halves the number of
/// pairs, and leaves every product at least half of the functions wide.
struct LateGroups {
  struct Group {
    Interval pairs;    ///< in `pairs`
    Interval thirds;   ///< functions
    Interval members;  ///< in `members`
  };

  /// A mode, with its place in the rectangle of its group.
  struct Member {
    int mode, pair, third;
  };

  std::vector<Group> groups;  ///< the largest first
  std::vector<FunctionPair> pairs;
  std::vector<Member> members;
};

/// The modes are sorted triples. No group gets more than `most_pairs` pairs.
LateGroups group_late_modes(const std::vector<Mode>& modes, Index most_pairs);

}  // namespace modal::detail
