#include "numerics/thinned_sum.hpp"

#include <cmath>

#include "core/backend.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {

ThinnedSum::ThinnedSum(Array rows) : rows_(std::move(rows)), missing_(rows_.extent(1)) {
  const Index width = length(missing_);
  for (Index n = 0; n < rows_.extent(0); ++n) add_multiple(1, &rows_(n, 0), missing_.data(), width);
  for (Index n = 0; n < rows_.extent(0); ++n) {
    squares_.push_back(dot(&rows_(n, 0), &rows_(n, 0), width));
    overlaps_.push_back(dot(&rows_(n, 0), missing_.data(), width));
  }
  initial_squares_ = squares_;
  sum_norm_ = std::sqrt(dot(missing_.data(), missing_.data(), width));
}

double ThinnedSum::residual() const {
  return std::sqrt(dot(missing_.data(), missing_.data(), length(missing_))) * inverse_or_zero(sum_norm_);
}

void ThinnedSum::choose(Index row) {
  const Index width = length(missing_);
  std::vector<double> direction(width);
  add_multiple(1 / std::sqrt(squares_[row]), &rows_(row, 0), direction.data(), width);
  std::vector<double>& components = components_.emplace_back(squares_.size() + 1);
  components.back() = dot(missing_.data(), direction.data(), width);
  add_multiple(-components.back(), direction.data(), missing_.data(), width);
  const Index parts = host_threads();
  for_each_on_host("Modal::ThinnedSum::project", parts, [&](Index part) {
    const Interval mine = part_of({0, length(squares_)}, part, parts);
    for (Index n = mine.begin; n < mine.end; ++n) {
      if (squares_[n] == 0) continue;
      double* values = &rows_(n, 0);
      components[n] = dot(values, direction.data(), width);
      add_multiple(-components[n], direction.data(), values, width);
      squares_[n] = dot(values, values, width);
      overlaps_[n] = dot(values, missing_.data(), width);
    }
  });
  squares_[row] = 0;
  chosen_.push_back(row);
}

bool ThinnedSum::grow(double goal, Index at_most) {
  constexpr double rounding = 1e-12;
  while (chosen_.empty() || residual() > goal) {
    Index best = -1;
    double best_gain = 0;
    for (Index n = 0; n < length(squares_); ++n) {
      if (!(squares_[n] > rounding * rounding * initial_squares_[n])) continue;
      if (const double gain = overlaps_[n] * overlaps_[n] / squares_[n]; gain > best_gain) {
        best = n;
        best_gain = gain;
      }
    }
    if (best < 0 || length(chosen_) >= at_most) return false;
    choose(best);
  }
  return true;
}

std::vector<double> ThinnedSum::weights() const {
  // The components of the chosen rows form an upper triangular matrix: substitute backwards.
  std::vector<double> weights(chosen_.size());
  for (Index a = length(chosen_) - 1; a >= 0; --a) {
    double rest = components_[a].back();
    for (Index b = a + 1; b < length(chosen_); ++b) rest -= components_[a][chosen_[b]] * weights[b];
    weights[a] = rest / components_[a][chosen_[a]];
  }
  return weights;
}

}  // namespace modal::detail
