#include "projection/sampled/check_columns.hpp"

#include <algorithm>
#include <set>

#include "numerics/linear_algebra.hpp"

namespace modal::detail {

std::vector<Index> choose_check_functions(const Problem& problem, const std::vector<double>& roughness,
                                          const std::vector<double>& norms) {
  constexpr Index wanted = 4;
  const std::vector<Mode>& modes = problem.primordial_modes;
  if (problem.size.primordial_functions <= wanted + 2) return first_indices(problem.size.primordial_functions);
  const std::vector<double> sizes = function_sizes(problem);
  std::vector<double> risks;
  for (Index n = 0; n < length(modes); ++n) {
    const auto [i, j, k] = modes[n];
    risks.push_back((roughness[i] + roughness[j] + roughness[k]) * sizes[i] * sizes[j] * sizes[k] *
                    inverse_or_zero(norms[n]));
  }
  std::vector<Index> columns = first_indices(length(modes));
  std::stable_sort(columns.begin(), columns.end(), [&](Index a, Index b) { return risks[a] > risks[b]; });

  std::set<Index> checked(modes[columns.front()].begin(), modes[columns.front()].end());
  const auto with = [&](Index column) {
    std::set<Index> more = checked;
    more.insert(modes[column].begin(), modes[column].end());
    return more;
  };
  // A function counts only with a whole column of it, so each comes with the one that needs the fewest others.
  for (const Index function : {std::max_element(roughness.begin(), roughness.end()) - roughness.begin(), Index{0}}) {
    std::set<Index> best;
    for (const Index column : columns) {
      if (std::count(modes[column].begin(), modes[column].end(), function) == 0) continue;
      if (std::set<Index> more = with(column); best.empty() || more.size() < best.size()) best = std::move(more);
    }
    if (!best.empty()) checked = std::move(best);
  }
  for (const Index column : columns) {
    if (std::set<Index> more = with(column); length(more) <= wanted) checked = std::move(more);
  }
  return {checked.begin(), checked.end()};
}

}  // namespace modal::detail
