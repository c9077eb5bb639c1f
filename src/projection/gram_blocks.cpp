#include <fmt/core.h>

#include <map>

#include "projection/methods.hpp"

namespace modal::detail {
namespace {

/// Modes whose functions are of different fields are orthogonal.
std::vector<std::vector<Index>> modes_by_fields(const Problem& problem) {
  std::map<Index, std::vector<Index>> by_sum;
  for (Index n = 0; n < problem.size.late_modes; ++n) {
    Index sum = 0;
    for (const int function : problem.late_modes[n]) sum += function / problem.size.late_functions;
    by_sum[sum].push_back(n);
  }
  std::vector<std::vector<Index>> blocks;
  blocks.reserve(by_sum.size());
  for (auto& [sum, members] : by_sum) blocks.push_back(std::move(members));
  return blocks;
}

void place(const Array& block, const std::vector<Index>& members, Index modes, Array& whole) {
  if (block.empty()) return;
  if (whole.empty()) whole = Array({modes, modes});
  for (Index i = 0; i < length(members); ++i) {
    for (Index j = 0; j < length(members); ++j) whole(members[i], members[j]) = block(i, j);
  }
}

}  // namespace

SeparableSum gram_by_blocks(const Problem& problem,
                            const std::function<SeparableSum(const std::string&, const Problem&)>& sum) {
  const std::vector<std::vector<Index>> blocks = modes_by_fields(problem);
  if (blocks.size() == 1) return sum("Gram matrix", gram_problem(problem, blocks[0]));
  SeparableSum whole;
  for (Index n = 0; n < length(blocks); ++n) {
    const SeparableSum part =
        sum(fmt::format("Gram matrix, block {} of {}", n + 1, blocks.size()), gram_problem(problem, blocks[n]));
    place(part.matrix, blocks[n], problem.size.late_modes, whole.matrix);
    place(part.rounding, blocks[n], problem.size.late_modes, whole.rounding);
  }
  return whole;
}

}  // namespace modal::detail
