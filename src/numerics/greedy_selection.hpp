#pragma once

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// Picks, one at a time, rows of a matrix whose combinations best stand in for all of its rows (an interpolative
/// decomposition, by pivoted Gram-Schmidt) or for their sum. Later choices extend earlier ones.
class GreedySelection {
 public:
  enum class Aim { every_row, sum_of_rows };

  GreedySelection(Array rows, Aim aim);

  /// Chooses rows until there are `at_least` and the residual is within `goal`, or there are `at_most`, or only
  /// rounding errors are left to fit.
  void grow(double goal, Index at_least, Index at_most);

  const std::vector<Index>& chosen() const { return chosen_; }

  /// What the chosen rows miss of the aim, as a share of its norm.
  double residual() const;

  /// Whether the chosen rows span all the others to rounding.
  bool exhausted() const { return best_candidate() < 0; }

  /// (chosen, rows): row n is nearly the sum over a of (a, n) times row chosen()[a].
  Array coefficients() const;

 private:
  Index best_candidate() const;
  void choose(Index row);

  Aim aim_;
  Array rows_;                                    ///< with the chosen directions projected out
  std::vector<double> sum_;                       ///< of rows_
  std::vector<double> squares_, initial_squares_;  ///< of each row's norm
  double initial_norm_ = 1;
  std::vector<Index> chosen_;
  std::vector<std::vector<double>> components_;  ///< of every row along each chosen direction
};

}  // namespace modal::detail
