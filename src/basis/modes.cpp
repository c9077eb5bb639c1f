#include "basis/modes.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "core/limits.hpp"
#include "core/refuse.hpp"

namespace modal::detail {
namespace {

Index sort_key(const Mode& mode, ModeOrder order) {
  const Index i = mode[0];
  const Index j = mode[1];
  const Index k = mode[2];
  if (order == ModeOrder::shell) return k;
  return order == ModeOrder::degree ? i + j + k : i * i + j * j + k * k;
}

}  // namespace

std::vector<Mode> first_modes(Index count, ModeOrder order) {
  // The first `count` modes in shell order end at some k. Any order's lie below that mode's key, so below 3 k.
  int last = 0;
  while (Index{last + 1} * (last + 2) * (last + 3) / 6 < count) ++last;
  const Index highest_key = sort_key({last, last, last}, order);
  std::vector<Mode> modes;
  for (int k = 0; k <= 3 * last; ++k) {
    for (int j = 0; j <= k; ++j) {
      for (int i = 0; i <= j && sort_key({i, j, k}, order) <= highest_key; ++i) modes.push_back({i, j, k});
    }
  }
  std::stable_sort(modes.begin(), modes.end(),
                   [order](const Mode& a, const Mode& b) { return sort_key(a, order) < sort_key(b, order); });
  modes.resize(count);
  return modes;
}

Mode sorted(Mode mode) {
  std::sort(mode.begin(), mode.end());
  return mode;
}

std::vector<Mode> each_sorted(std::vector<Mode> modes) {
  std::transform(modes.begin(), modes.end(), modes.begin(), sorted);
  return modes;
}

Index function_count(const std::vector<Mode>& modes) {
  int highest = -1;
  for (const Mode& mode : modes) highest = std::max({highest, mode[0], mode[1], mode[2]});
  return highest + 1;
}

void check_modes(const std::vector<Mode>& modes, Index functions, const std::function<std::string(Index)>& place) {
  if (modes.empty()) refuse("{}: the list of modes is empty", place(0));
  if (length(modes) > limits::modes) refuse("{}: more than {} modes", place(limits::modes), limits::modes);
  std::map<Mode, Index> seen;
  for (Index n = 0; n < length(modes); ++n) {
    const auto [i, j, k] = modes[n];
    const Mode mode = sorted(modes[n]);
    if (mode[0] < 0 || mode[2] >= functions) {
      refuse("{}: the mode ({}, {}, {}) has an index outside 0 to {}", place(n), i, j, k, functions - 1);
    }
    if (const auto [first, is_new] = seen.emplace(mode, n); !is_new) {
      refuse("{}: the mode ({}, {}, {}) repeats that of {}", place(n), i, j, k, place(first->second));
    }
  }
}

std::function<std::string(Index)> rows_in(const std::string& dataset) {
  return [dataset](Index n) { return fmt::format("{} row {}", dataset, n); };
}

std::vector<Mode> assign_fields(const std::vector<Mode>& modes, Index fields, Index functions) {
  if (fields == 1) return modes;
  std::vector<Mode> result;
  for (const Mode& mode : modes) {
    std::set<Mode> distinct;
    for (Index choice = 0; choice < fields * fields * fields; ++choice) {
      Mode assigned = mode;
      for (int side = 0; side < 3; ++side)
        assigned[side] += static_cast<int>(assigned_fields(choice, fields)[side] * functions);
      distinct.insert(sorted(assigned));
    }
    result.insert(result.end(), distinct.begin(), distinct.end());
  }
  return result;
}

}  // namespace modal::detail
