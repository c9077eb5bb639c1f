#include "shapes/ratio_table.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/backend.hpp"
#include "core/refuse.hpp"
#include "numerics/lagrange.hpp"
#include "numerics/linear_algebra.hpp"
#include "shapes/templates.hpp"

namespace modal::detail {
namespace {

using RatioPoint = std::array<double, 3>;
constexpr Index fewest_points = 6;
constexpr Index most_points = 200'000;

/// The nearest points: enough of them for a cubic, with four different values of each ratio if there are that many.
std::vector<std::pair<double, Index>> neighbours(const std::vector<RatioPoint>& points, double x1, double x2) {
  std::vector<std::pair<double, Index>> nearest(points.size());
  for (Index n = 0; n < length(points); ++n)
    nearest[n] = {std::pow(points[n][0] - x1, 2) + std::pow(points[n][1] - x2, 2), n};
  const Index most = std::min<Index>(length(points), 400);
  std::nth_element(nearest.begin(), nearest.begin() + most - 1, nearest.end());
  std::sort(nearest.begin(), nearest.begin() + most);
  std::set<double> firsts;
  std::set<double> seconds;
  Index count = 0;
  for (; count < most && (count < 20 || firsts.size() < 4 || seconds.size() < 4); ++count) {
    firsts.insert(points[nearest[count].second][0]);
    seconds.insert(points[nearest[count].second][1]);
  }
  nearest.resize(count);
  return nearest;
}

/// The value at (x1, x2) of a cubic that is fitted to the points around it, the nearer with more weight.
double fitted_value(const std::vector<RatioPoint>& points, double x1, double x2) {
  constexpr Index terms = 10;
  const std::vector<std::pair<double, Index>> nearest = neighbours(points, x1, x2);
  const double spacing = std::sqrt(nearest[2].first);
  Array gram({terms, terms});
  std::vector<double> overlaps(terms);
  for (const auto& [square, n] : nearest) {
    const double u = (points[n][0] - x1) / spacing;
    const double v = (points[n][1] - x2) / spacing;
    const double monomials[terms] = {1, u, v, u * u, u * v, v * v, u * u * u, u * u * v, u * v * v, v * v * v};
    const double weight = std::pow(0.1 + square / (spacing * spacing), -3);
    for (Index i = 0; i < terms; ++i) add_multiple(weight * monomials[i], monomials, &gram(i, 0), terms);
    add_multiple(weight * points[n][2], monomials, overlaps.data(), terms);
  }
  // Terms that the points leave open come out as 0. Eliminating from the last leaves the constant.
  for (Index i = 1; i < terms; ++i) gram(i, i) += (i < 3 ? 1e-13 : 1e-11) * gram(0, 0);
  for (Index i = terms - 1; i > 0; --i) {
    for (Index j = 0; j < i; ++j) {
      const double factor = gram(j, i) / gram(i, i);
      add_multiple(-factor, &gram(i, 0), &gram(j, 0), i);
      overlaps[j] -= factor * overlaps[i];
    }
  }
  return overlaps[0] / gram(0, 0);
}

std::vector<RatioPoint> triangles_in(const Array& rows, const std::function<std::string(Index)>& place) {
  std::vector<std::pair<RatioPoint, Index>> found;
  for (Index row = 0; row < rows.extent(0); ++row) {
    const auto [x1, x2] = std::minmax(rows(row, 0), rows(row, 1));
    if (x1 < 0 || x2 > 1 + 1e-6) {
      refuse("{}: the ratios are {} and {}; they must be of the shorter sides to the longest, from 0 to 1", place(row),
             x1, x2);
    }
    if (x1 > 0 && x1 + x2 >= 1 - 1e-6 * x1 - 1e-9) found.push_back({{x1, x2, rows(row, 2) * x1 * x2}, row});
  }
  std::sort(found.begin(), found.end());
  std::vector<RatioPoint> points;
  for (const auto& [point, row] : found) {
    if (points.empty() || points.back()[0] != point[0] || points.back()[1] != point[1]) {
      points.push_back(point);
    } else if (points.back()[2] == 0 || point[2] == 0) {
      // Tables for plots fill the half of the square that they leave out with zeros.
      points.back()[2] += point[2];
    } else if (std::abs(points.back()[2] - point[2]) > 1e-4 * std::abs(point[2]) + 1e-10) {
      refuse("{}: S differs from that of another row with the same two ratios", place(row));
    }
  }
  if (length(points) < fewest_points || length(points) > most_points) {
    refuse("{}: the table has {} triangles; it needs {} to {}", place(0), points.size(), fewest_points, most_points);
  }
  for (const auto& [x1, x2] : {std::pair(1.0, 1.0), std::pair(0.5, 0.5), std::pair(0.0, 1.0), std::pair(0.5, 0.83)}) {
    if (neighbours(points, x1, x2).front().first > 0.2 * 0.2) {
      refuse("{}: the table has no triangle near x1 = {}, x2 = {}", place(rows.extent(0) - 1), x1, x2);
    }
  }
  return points;
}

}  // namespace

RatioTable::RatioTable(const Array& rows, const std::function<std::string(Index)>& place)
    : RatioTable(triangles_in(rows, place)) {}

RatioTable::RatioTable(std::vector<Point> points) : points_(std::move(points)) {
  const Index steps = std::clamp<Index>(std::lround(std::sqrt(points_.size())), 16, 128);
  const double step = 0.5 / static_cast<double>(steps);
  const double lowest = std::min(points_.front()[0] / points_.front()[1], 0.3);
  for (squeezes_ = {lowest}; squeezes_.back() < 1 - 1.5 * step;) {
    squeezes_.push_back(squeezes_.back() + std::min(step, 0.2 * squeezes_.back()));
  }
  squeezes_.push_back(1);
  for (Index n = 0; n <= steps; ++n) openings_.push_back(static_cast<double>(n) / static_cast<double>(steps));
  ratios_ = Array({length(squeezes_), length(openings_)});
  for_each_on_host("Modal::RatioTable::fit", length(squeezes_), [&](Index a) {
    for (Index b = 0; b < length(openings_); ++b) {
      const double x2 = 1 / (1 + openings_[b] * squeezes_[a]);
      const double x1 = squeezes_[a] * x2;
      ratios_(a, b) = fitted_value(points_, x1, x2) / (x1 * x2 * local_shape(x1, x2, 1));
    }
  });
  const auto norm = [&](Index a) { return std::sqrt(dot(&ratios_(a, 0), &ratios_(a, 0), steps + 1)); };
  if (norm(0) > 0 && norm(3) > 0) {
    exponent_ = std::max(0.0, std::log(norm(3) / norm(0)) / std::log(squeezes_[3] / squeezes_[0]));
  }
}

double RatioTable::operator()(double k1, double k2, double k3) const {
  std::array<double, 3> k{k1, k2, k3};
  std::sort(k.begin(), k.end());
  const double squeeze = k[0] / k[1];
  const double beyond = squeeze < squeezes_.front() ? std::pow(squeeze / squeezes_.front(), exponent_) : 1;
  const LagrangeStencil down(squeezes_, std::max(squeeze, squeezes_.front()));
  const LagrangeStencil across(openings_, std::min((k[2] - k[1]) / k[0], 1.0));
  return beyond * local_shape(k1, k2, k3) *
         down([&](Index a) { return across([&](Index b) { return ratios_(a, b); }); });
}

std::optional<RatioTable> RatioTable::coarser() const {
  // Every second value of each ratio, from the highest down; or every fourth point where they form no grid.
  std::array<std::set<double>, 2> values;
  for (const Point& point : points_) {
    for (const int axis : {0, 1}) values[axis].insert(point[axis]);
  }
  const bool is_grid = values[0].size() * values[1].size() <= 8 * points_.size();
  for (std::set<double>& kept : values) {
    for (auto value = std::next(kept.begin(), length(kept) % 2); value != kept.end(); ++value)
      value = kept.erase(value);
  }
  std::vector<Point> some;
  for (std::size_t n = 0; n < points_.size(); ++n) {
    const Point& point = points_[n];
    if (is_grid ? values[0].count(point[0]) > 0 && values[1].count(point[1]) > 0 : n % 4 == 0) some.push_back(point);
  }
  if (length(some) < fewest_points) return std::nullopt;
  return RatioTable(std::move(some));
}

}  // namespace modal::detail
