#pragma once

#include <vector>

#include "projection/common/problem.hpp"

namespace modal::detail {

/// The few primordial functions, in increasing order, whose columns are the likeliest to be the worst: the roughest
/// one, the first, and those of the columns with the most roughness for their size. All of them if that would save
/// little. `norms` are the whitened norms of the columns.
std::vector<Index> choose_check_functions(const Problem& problem, const std::vector<double>& roughness,
                                          const std::vector<double>& norms);

}  // namespace modal::detail
