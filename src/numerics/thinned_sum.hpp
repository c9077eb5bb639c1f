#pragma once

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// A few rows of a matrix, with weights, whose sum is nearly that of all its rows. Each row that is added is the one
/// that most lowers the least-squares residual.
class ThinnedSum {
 public:
  explicit ThinnedSum(Array rows);

  /// Adds rows until the residual is within `goal`. False if that takes more than `at_most`,
  /// or only rounding errors are left to fit.
  bool grow(double goal, Index at_most);

  const std::vector<Index>& chosen() const { return chosen_; }
  std::vector<double> weights() const;

  /// What the weighted rows miss of the sum, as a fraction of its norm.
  double residual() const;

 private:
  void choose(Index row);

  Array rows_;                   ///< with the chosen directions projected out
  std::vector<double> missing_;  ///< of the sum
  double sum_norm_;
  std::vector<double> squares_, initial_squares_;  ///< of each row's norm
  std::vector<double> overlaps_;                   ///< of each row with what is missing
  std::vector<Index> chosen_;
  std::vector<std::vector<double>> components_;  ///< along each chosen direction: of every row, and then of the sum
};

}  // namespace modal::detail
