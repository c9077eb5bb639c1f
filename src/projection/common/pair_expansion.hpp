#pragma once

#include <modal/basis/mode.hpp>

#include <vector>

namespace modal::detail {

struct FunctionPair {
  int first, second;
};

/// The sum over a mode's six orderings as three terms: each of its functions times the symmetrised pair of the others.
struct PairExpansion {
  std::vector<FunctionPair> pairs;  ///< the pairs that occur in the modes, sorted
  std::vector<int> pair_of_term;    ///< (term, mode)
  std::vector<int> single_of_term;  ///< (term, mode)
};

PairExpansion expand_in_pairs(const std::vector<Mode>& modes);

}  // namespace modal::detail
