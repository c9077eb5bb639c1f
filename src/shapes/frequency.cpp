#include "shapes/frequency.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"

namespace modal::detail {
namespace {

Sides with_neighbours(const Sides& centres, const std::vector<double>& steps) {
  Sides sides;
  for (Index n = 0; n < length(centres[0]); ++n) {
    const double sum = centres[0][n] + centres[1][n] + centres[2][n];
    for (const double shift : {-steps[n], 0.0, steps[n]}) {
      for (int side = 0; side < 3; ++side) sides[side].push_back(centres[side][n] * (1 + shift / sum));
    }
  }
  return sides;
}

}  // namespace

FrequencyMeter::FrequencyMeter(const Sides& centres, std::vector<double> steps, const Cosmology& cosmology)
    : steps_(std::move(steps)), triangles_(with_neighbours(centres, steps_), cosmology.ns, cosmology.pivot) {}

double FrequencyMeter::frequency(const std::vector<double>& values, Interval centres) const {
  double neighbours = 0;
  double square = 0;
  for (Index n = 3 * centres.begin + 1; n < 3 * centres.end; n += 3) {
    neighbours += values[n] * (values[n - 1] + values[n + 1]) / 2;
    square += values[n] * values[n];
  }
  return square > 0 ? std::acos(std::clamp(neighbours / square, -1.0, 1.0)) / steps_[centres.begin] : 0;
}

std::vector<double> frequencies_of(const std::vector<Shape>& shapes, const BandBases& bases) {
  constexpr Index rays = 256;
  Sides sides;
  for (Index ray = 0; ray < rays; ++ray) {
    const auto [u, v, w] = even_point(ray);
    const double k3 = bases.kmax * (0.1 + 0.85 * u);
    const std::array k{k3 * (0.55 + 0.45 * v), k3 * (0.55 + 0.45 * w), k3};
    for (int side = 0; side < 3; ++side) sides[side].push_back(k[side]);
  }
  const FrequencyMeter meter(sides, std::vector(rays, usual_meter_step), bases.cosmology());
  std::vector<double> frequencies(shapes.size());
  for_each_shape(shapes, [&](Index s) { frequencies[s] = meter.frequency(meter.values_of(shapes[s]), {0, rays}); });
  return frequencies;
}

}  // namespace modal::detail
