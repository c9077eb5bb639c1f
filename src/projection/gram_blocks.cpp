#include <fmt/format.h>

#include "core/memory.hpp"
#include "projection/methods.hpp"

namespace modal::detail {
namespace {

void place(const Array& block, const std::vector<Index>& members, Index modes, Array& whole) {
  if (block.empty()) return;
  if (whole.empty()) whole = large_array({modes, modes});
  for_each_if_large("Modal::Gram::place", length(members), block.size(), [&](Index i) {
    double* to = &whole(members[i], 0);
    const double* from = &block(i, 0);
    for (const Index member : members) to[member] = *from++;
  });
}

}  // namespace

SeparableSum gram_by_blocks(const Problem& problem,
                            const std::function<SeparableSum(const std::string&, const Problem&)>& sum) {
  std::vector<std::vector<Index>> blocks;
  for (std::vector<Index>& members : modes_by_fields(problem)) {
    if (!members.empty()) blocks.push_back(std::move(members));
  }
  if (blocks.size() == 1) return sum("Gram matrix", gram_problem(problem, blocks[0]));
  SeparableSum whole;
  for (Index n = 0; n < length(blocks); ++n) {
    const Problem block = gram_problem(problem, blocks[n]);
    // The oldest checkpoints hold a block of one field summed with both, under another layout and name.
    const char* kind = block.size.fields < problem.size.fields ? ", one field" : "";
    const SeparableSum part = sum(fmt::format("Gram matrix, block {} of {}{}", n + 1, blocks.size(), kind), block);
    place(part.matrix, blocks[n], problem.size.late_modes, whole.matrix);
    place(part.rounding, blocks[n], problem.size.late_modes, whole.rounding);
  }
  return whole;
}

}  // namespace modal::detail
