#include "shapes/shape_values.hpp"

#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/refuse.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

std::vector<double> evaluate(const Shape& shape, const Sides& k) {
  if (const auto* whole = shape.function.target<ArrayFunction>()) return whole->values(k);
  std::vector<double> values(k[0].size());
  for (Index n = 0; n < length(values); ++n) values[n] = shape.function(k[0][n], k[1][n], k[2][n]);
  return values;
}

/// Returns S at the sides `k`. The tilt stretches a flat triangle until its sides no longer meet, and some shapes are
/// not defined there. Those are taken at the `plain` sides.
std::vector<double> values_at(const Shape& shape, const Sides& k, const Sides& plain) {
  std::vector<double> values = evaluate(shape, k);
  std::vector<Index> places;
  Sides again;
  for (Index n = 0; n < length(values); ++n) {
    if (std::isfinite(values[n])) continue;
    places.push_back(n);
    for (int side = 0; side < 3; ++side) again[side].push_back(plain[side][n]);
  }
  if (places.empty()) return values;
  const std::vector<double> others = evaluate(shape, again);
  for (Index m = 0; m < length(places); ++m) {
    const auto [k1, k2, k3] = std::array{k[0][places[m]], k[1][places[m]], k[2][places[m]]};
    const bool is_triangle = 2 * std::max({k1, k2, k3}) < k1 + k2 + k3;
    double& value = values[places[m]];
    if (!is_triangle) value = others[m];
    if (!std::isfinite(value))
      refuse("shapes: '{}' is {} at k = ({:.6g}, {:.6g}, {:.6g}) /Mpc", shape.name, value, k1, k2, k3);
  }
  return values;
}

Sides in_all_orderings(const Sides& k) {
  Sides all;
  for (const auto& order : orderings) {
    for (int side = 0; side < 3; ++side)
      all[side].insert(all[side].end(), k[order[side]].begin(), k[order[side]].end());
  }
  return all;
}

/// (ordering, triangle); the first ordering is the given one.
Array values_in_all_orderings(const Shape& shape, const Sides& k, const Sides& plain) {
  return {{length(orderings), length(k[0])}, values_at(shape, in_all_orderings(k), in_all_orderings(plain))};
}

std::vector<double> mean_of_rows(const Array& rows) {
  std::vector<double> mean(rows.extent(1));
  for (Index n = 0; n < rows.extent(0); ++n)
    add_multiple(1 / static_cast<double>(rows.extent(0)), &rows(n, 0), mean.data(), length(mean));
  return mean;
}

}  // namespace

void for_each_shape(const std::vector<Shape>& shapes, const std::function<void(Index)>& body) {
  const auto takes_arrays = [](const Shape& shape) { return shape.function.target<ArrayFunction>() != nullptr; };
  if (shapes.size() > 1 && std::none_of(shapes.begin(), shapes.end(), takes_arrays))
    return for_each_on_host("Modal::Shapes::each", length(shapes), body);
  for (Index s = 0; s < length(shapes); ++s) body(s);
}

bool is_symmetric(const Shape& shape, double kmax) {
  if (!shape.function) refuse("shapes: '{}' has no function", shape.name);
  Sides sides;
  for (const double scale : {0.97, 0.6, 0.3, 0.1, 0.01}) {
    for (const auto& k : {std::array{0.61, 0.83, 1.0}, std::array{0.43, 0.59, 1.0}, std::array{0.07, 0.96, 1.0}}) {
      for (int side = 0; side < 3; ++side) sides[side].push_back(scale * kmax * k[side]);
    }
  }
  const Array values = values_in_all_orderings(shape, sides, sides);
  const std::vector<double> mean = mean_of_rows(values);
  double difference = 0;
  double size = 0;
  for (Index n = 0; n < length(mean); ++n) {
    difference += std::abs(mean[n] - values(0, n));
    size += std::abs(values(0, n));
  }
  return difference <= 1e-8 * size;
}

TiltedTriangles::TiltedTriangles(Sides sides, double ns, double pivot)
    : plain_(std::move(sides)), tilted_(plain_), factors_(plain_[0].size(), 1) {
  for (std::vector<double>& side : tilted_) {
    for (Index n = 0; n < length(side); ++n) {
      const double stretch = std::pow(side[n] / pivot, (1 - ns) / 3);
      side[n] *= stretch;
      factors_[n] /= stretch * stretch;
    }
  }
}

std::vector<double> TiltedTriangles::values_of(const Shape& shape, bool symmetric) const {
  const Sides& k = shape.tilt && !shape.tilt_amplitude_only ? tilted_ : plain_;
  std::vector<double> values =
      symmetric ? values_at(shape, k, plain_) : mean_of_rows(values_in_all_orderings(shape, k, plain_));
  for (Index n = 0; shape.tilt && n < length(values); ++n) values[n] *= factors_[n];
  return values;
}

}  // namespace modal::detail
