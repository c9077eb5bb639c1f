#include "projection/separable/late_groups.hpp"

#include <algorithm>
#include <map>

namespace modal::detail {
namespace {

/// For each function paired with the middle one, its modes' third functions and numbers.
using Rectangle = std::map<int, std::map<int, int>>;

void add_groups(int middle, const Rectangle& rectangle, Index most_pairs, LateGroups& result) {
  const Index parts = ceil_div(length(rectangle), most_pairs);
  auto row = rectangle.begin();
  for (Index part = 0; part < parts; ++part) {
    const Index count = part_of({0, length(rectangle)}, part, parts).size();
    LateGroups::Group group{{length(result.pairs), length(result.pairs) + count},
                            {row->second.begin()->first, 0},
                            {length(result.members), 0}};
    for (int pair = 0; pair < count; ++pair, ++row) {
      result.pairs.push_back({row->first, middle});
      for (const auto& [third, mode] : row->second) {
        group.thirds = {std::min<Index>(group.thirds.begin, third), std::max<Index>(group.thirds.end, third + 1)};
        result.members.push_back({mode, pair, third});
      }
    }
    group.members.end = length(result.members);
    for (Index n = group.members.begin; n < group.members.end; ++n) {
      result.members[n].third -= static_cast<int>(group.thirds.begin);
    }
    result.groups.push_back(group);
  }
}

}  // namespace

LateGroups group_late_modes(const std::vector<Mode>& modes, Index most_pairs) {
  std::map<int, std::pair<Rectangle, Rectangle>> by_middle;
  for (int n = 0; n < length(modes); ++n) {
    const auto [i, j, k] = modes[n];
    by_middle[j].first[i][k] = n;
    by_middle[j].second[k][i] = n;
  }
  LateGroups result;
  for (const auto& [middle, sides] : by_middle) {
    add_groups(middle, sides.first.size() <= sides.second.size() ? sides.first : sides.second, most_pairs, result);
  }
  std::stable_sort(result.groups.begin(), result.groups.end(), [](const auto& a, const auto& b) {
    return a.pairs.size() * a.thirds.size() > b.pairs.size() * b.thirds.size();
  });
  return result;
}

}  // namespace modal::detail
