#include "projection/common/pair_expansion.hpp"

#include <algorithm>
#include <map>

namespace modal::detail {

PairExpansion expand_in_pairs(const std::vector<Mode>& modes) {
  const auto others = [](const Mode& mode, int term) {
    const int a = mode[(term + 1) % 3];
    const int b = mode[(term + 2) % 3];
    return std::pair(std::max(a, b), std::min(a, b));
  };
  std::map<std::pair<int, int>, int> numbers;
  for (const Mode& mode : modes) {
    for (int term = 0; term < 3; ++term) numbers[others(mode, term)] = 0;
  }
  PairExpansion expansion;
  for (auto& [pair, number] : numbers) {
    number = static_cast<int>(expansion.pairs.size());
    expansion.pairs.push_back({pair.second, pair.first});
  }
  for (int term = 0; term < 3; ++term) {
    for (const Mode& mode : modes) {
      expansion.pair_of_term.push_back(numbers[others(mode, term)]);
      expansion.single_of_term.push_back(mode[term]);
    }
  }
  return expansion;
}

}  // namespace modal::detail
