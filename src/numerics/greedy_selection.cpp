#include "numerics/greedy_selection.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/backend.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {

GreedySelection::GreedySelection(Array rows, Aim aim)
    : aim_(aim), rows_(std::move(rows)), sum_(rows_.extent(1)), squares_(rows_.extent(0)) {
  for (Index n = 0; n < rows_.extent(0); ++n) {
    squares_[n] = dot(&rows_(n, 0), &rows_(n, 0), length(sum_));
    add_multiple(1, &rows_(n, 0), sum_.data(), length(sum_));
  }
  initial_squares_ = squares_;
  initial_norm_ = residual();
}

double GreedySelection::residual() const {
  const double square = aim_ == Aim::every_row ? std::accumulate(squares_.begin(), squares_.end(), 0.0)
                                               : dot(sum_.data(), sum_.data(), length(sum_));
  return std::sqrt(square) * inverse_or_zero(initial_norm_);
}

Index GreedySelection::best_candidate() const {
  constexpr double rounding = 1e-14;
  Index best = -1;
  double best_gain = 0;
  for (Index n = 0; n < length(squares_); ++n) {
    if (!(squares_[n] > rounding * rounding * initial_squares_[n])) continue;
    double gain = squares_[n];
    if (aim_ == Aim::sum_of_rows) {
      const double overlap = dot(&rows_(n, 0), sum_.data(), length(sum_));
      gain = overlap * overlap / squares_[n];
    }
    if (best < 0 || gain > best_gain) {
      best = n;
      best_gain = gain;
    }
  }
  return best;
}

void GreedySelection::choose(Index row) {
  const Index width = length(sum_);
  const double norm = std::sqrt(squares_[row]);
  std::vector<double> direction(width);
  add_multiple(1 / norm, &rows_(row, 0), direction.data(), width);
  std::vector<double>& components = components_.emplace_back(squares_.size());
  const Index parts = host_threads();
  for_each_on_host("Modal::Selection::project", parts, [&](Index part) {
    const Interval mine = part_of({0, length(squares_)}, part, parts);
    for (Index n = mine.begin; n < mine.end; ++n) {
      if (squares_[n] == 0) continue;
      components[n] = dot(&rows_(n, 0), direction.data(), width);
      add_multiple(-components[n], direction.data(), &rows_(n, 0), width);
      squares_[n] = dot(&rows_(n, 0), &rows_(n, 0), width);
    }
  });
  squares_[row] = 0;
  add_multiple(-dot(sum_.data(), direction.data(), width), direction.data(), sum_.data(), width);
  chosen_.push_back(row);
}

void GreedySelection::grow(double goal, Index at_least, Index at_most) {
  while (length(chosen_) < at_most && (length(chosen_) < at_least || residual() > goal)) {
    const Index best = best_candidate();
    if (best < 0) return;
    choose(best);
  }
}

Array GreedySelection::coefficients() const {
  const Index count = length(chosen_);
  const Index rows = length(squares_);
  // The components of the chosen rows form an upper triangular matrix: substitute backwards.
  Array result({count, rows});
  for (Index a = count - 1; a >= 0; --a) {
    const double scale = 1 / components_[a][chosen_[a]];
    add_multiple(scale, components_[a].data(), &result(a, 0), rows);
    for (Index b = a + 1; b < count; ++b) {
      add_multiple(-scale * components_[a][chosen_[b]], &result(b, 0), &result(a, 0), rows);
    }
  }
  return result;
}

}  // namespace modal::detail
