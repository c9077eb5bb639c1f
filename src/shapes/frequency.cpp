#include "shapes/frequency.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "shapes/shape_values.hpp"

namespace modal::detail {

std::vector<double> frequencies_of(const std::vector<Shape>& shapes, const Setup& setup) {
  // Along a ray from k = 0, a wave has S(K + step) + S(K - step) = 2 cos(omega step) S(K).
  constexpr Index rays = 256;
  constexpr double step = 1e-4;
  Sides sides;
  for (Index ray = 0; ray < rays; ++ray) {
    const auto [u, v, w] = even_point(ray);
    const double k3 = setup.kmax * (0.1 + 0.85 * u);
    const std::array k{k3 * (0.55 + 0.45 * v), k3 * (0.55 + 0.45 * w), k3};
    for (const double shift : {-step, 0.0, step}) {
      for (int side = 0; side < 3; ++side) sides[side].push_back(k[side] * (1 + shift / (k[0] + k[1] + k[2])));
    }
  }
  const TiltedTriangles triangles(std::move(sides), setup.cosmology.ns, setup.cosmology.pivot);
  std::vector<double> frequencies(shapes.size());
  for_each_shape(shapes, [&](Index s) {
    const std::vector<double> values = triangles.values_of(shapes[s], true);
    double neighbours = 0;
    double square = 0;
    for (Index n = 1; n < length(values); n += 3) {
      neighbours += values[n] * (values[n - 1] + values[n + 1]) / 2;
      square += values[n] * values[n];
    }
    frequencies[s] = square > 0 ? std::acos(std::clamp(neighbours / square, -1.0, 1.0)) / step : 0;
  });
  return frequencies;
}

}  // namespace modal::detail
