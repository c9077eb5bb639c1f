#include "numerics/adaptive_grid.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/linear_algebra.hpp"
#include "numerics/spline.hpp"

namespace modal::detail {
namespace {

constexpr int spline_degree = 7;
constexpr double grading = 0.2;  ///< the most that the spacing changes from one point to the next
constexpr double first_intervals = 16;

}  // namespace

AdaptiveGrid::AdaptiveGrid(Array functions, std::vector<double> sizes)
    : functions_(std::move(functions)),
      sizes_(std::move(sizes)),
      spacing_(sizes_.size(), static_cast<double>(sizes_.size()) / first_intervals) {}

void AdaptiveGrid::place_nodes() {
  const Index points = length(spacing_);
  for (double& spacing : spacing_) spacing = std::max(spacing, 1.0);
  for (Index n = 1; n < points; ++n) spacing_[n] = std::min(spacing_[n], spacing_[n - 1] + grading);
  for (Index n = points - 2; n >= 0; --n) spacing_[n] = std::min(spacing_[n], spacing_[n + 1] + grading);
  std::vector<double> steps(points);  // taken up to each point
  for (Index n = 1; n < points; ++n) steps[n] = steps[n - 1] + 1 / std::min(spacing_[n - 1], spacing_[n]);
  const double scale = std::ceil(steps.back()) * inverse_or_zero(steps.back());
  // A node stands on the point that is nearest to each whole number of steps.
  nodes_ = {0};
  for (Index n = 1; n < points; ++n) {
    const auto whole_steps = [&](Index m) { return std::floor(scale * (steps[m - 1] + steps[m]) / 2); };
    if (n == points - 1 || whole_steps(n + 1) > whole_steps(n)) nodes_.push_back(n);
  }
}

std::vector<double> AdaptiveGrid::interval_errors() const {
  std::vector<double> errors(nodes_.size() - 1);
  if (nodes_.size() == sizes_.size()) return errors;
  const Index count = functions_.extent(1);
  const Splines splines({nodes_.begin(), nodes_.end()}, transposed(submatrix(functions_, nodes_, first_indices(count))),
                        spline_degree);
  for (Index interval = 0; interval < length(errors); ++interval) {
    for (Index point = nodes_[interval] + 1; point < nodes_[interval + 1]; ++point) {
      const Splines::Stencil stencil = splines.at(static_cast<double>(point));
      double square = 0;
      for (Index f = 0; f < count; ++f) square += std::pow(splines.value(f, stencil) - functions_(point, f), 2);
      errors[interval] = std::max(errors[interval], std::sqrt(square) * inverse_or_zero(sizes_[point]));
    }
  }
  return errors;
}

bool AdaptiveGrid::refine(double goal, double narrowing, Index most_nodes) {
  for (double& spacing : spacing_) spacing *= narrowing;
  while (true) {
    place_nodes();
    if (length(nodes_) > most_nodes) return false;
    const std::vector<double> errors = interval_errors();
    const double worst = errors.empty() ? 0 : *std::max_element(errors.begin(), errors.end());
    if (!(worst > goal)) return true;
    // A spline rings far from a feature that it misses, so the worst intervals go first.
    for (Index n = 0; n < length(errors); ++n) {
      if (errors[n] <= std::max(goal, 0.3 * worst)) continue;
      const double factor = std::clamp(std::pow(goal / errors[n], 1.0 / spline_degree), 0.7, 0.92);
      for (Index point = nodes_[n]; point < nodes_[n + 1]; ++point) spacing_[point] *= factor;
    }
  }
}

Array AdaptiveGrid::cardinal_functions() const {
  const Index count = length(nodes_);
  Array identity({count, count});
  for (Index a = 0; a < count; ++a) identity(a, a) = 1;
  if (nodes_.size() == sizes_.size()) return identity;
  const Splines splines({nodes_.begin(), nodes_.end()}, std::move(identity), spline_degree);
  Array cardinal({count, length(sizes_)});
  for (Index point = 0; point < length(sizes_); ++point) {
    const Splines::Stencil stencil = splines.at(static_cast<double>(point));
    for (Index a = 0; a < count; ++a) cardinal(a, point) = splines.value(a, stencil);
  }
  return cardinal;
}

}  // namespace modal::detail
