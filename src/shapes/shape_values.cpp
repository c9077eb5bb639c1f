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

std::vector<double> values_at(const Shape& shape, const Sides& k) {
  std::vector<double> values = evaluate(shape, k);
  for (Index n = 0; n < length(values); ++n) {
    if (std::isfinite(values[n])) continue;
    const auto [k1, k2, k3] = std::array{k[0][n], k[1][n], k[2][n]};
    const bool is_open = shape.tilt && !shape.tilt_amplitude_only && 2 * std::max({k1, k2, k3}) > k1 + k2 + k3;
    refuse("shapes: '{}' is {} at k = ({:.6g}, {:.6g}, {:.6g}) /Mpc{}", shape.name, values[n], k1, k2, k3,
           is_open ? ", a flat triangle that the tilt has stretched open; give the shape tilt: amplitude" : "");
  }
  return values;
}

/// (ordering, triangle); the first ordering is the given one.
Array values_in_all_orderings(const Shape& shape, const Sides& k) {
  Sides all;
  for (const auto& order : orderings) {
    for (int side = 0; side < 3; ++side)
      all[side].insert(all[side].end(), k[order[side]].begin(), k[order[side]].end());
  }
  return {{length(orderings), length(k[0])}, values_at(shape, all)};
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
  const Array values = values_in_all_orderings(shape, sides);
  const std::vector<double> mean = mean_of_rows(values);
  double difference = 0;
  double size = 0;
  for (Index n = 0; n < length(mean); ++n) {
    difference += std::abs(mean[n] - values(0, n));
    size += std::abs(values(0, n));
  }
  return difference <= 1e-8 * size;
}

bool ends_at_flat_triangles(const Shape& shape, double kmax) {
  // One triangle that is just closed, and one that is just open with each side as the longest.
  Sides sides;
  for (int side = 0; side < 3; ++side) {
    sides[side].assign(4, 0.25 * kmax);
    sides[side][side + 1] = 0.503 * kmax;
  }
  sides[0][0] = 0.497 * kmax;
  const std::vector<double> values = evaluate(shape, sides);
  const auto is_finite = [](double value) { return std::isfinite(value); };
  return is_finite(values.front()) && !std::all_of(values.begin(), values.end(), is_finite);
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
  std::vector<double> values = symmetric ? values_at(shape, k) : mean_of_rows(values_in_all_orderings(shape, k));
  for (Index n = 0; shape.tilt && n < length(values); ++n) values[n] *= factors_[n];
  return values;
}

}  // namespace modal::detail
