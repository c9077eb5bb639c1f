#include "shapes/tetrapyd.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/random.hpp"
#include "numerics/gauss_legendre.hpp"

namespace modal::detail {
namespace {

/// Gauss-Legendre panels, with more points in those that hold more of the basis functions' oscillations.
class Panels {
 public:
  Panels(double kmax, Index functions) : kmax_(kmax), functions_(static_cast<double>(functions)) {}

  void add(double lower, double upper, double density, Quadrature& rule) {
    if (upper <= lower) return;
    const Index count = 3 + std::lround(density * functions_ * std::sqrt((upper - lower) / kmax_));
    Quadrature& unit = unit_rules_[count];
    if (unit.points.empty()) unit = gauss_legendre(count, 0, 1);
    for (Index n = 0; n < count; ++n) {
      rule.points.push_back(lower + (upper - lower) * unit.points[n]);
      rule.weights.push_back((upper - lower) * unit.weights[n]);
    }
  }

  /// Panels that shrink by a factor of 4 on the way down.
  void add_graded(double lower, double upper, double density, Quadrature& rule) {
    while (upper > lower) {
      add(std::max(lower, upper / 4), upper, density, rule);
      upper /= 4;
    }
  }

 private:
  double kmax_, functions_;
  std::map<Index, Quadrature> unit_rules_;
};

}  // namespace

std::vector<TetrapydPoint> tetrapyd_points(double kmin, double kmax, Index functions) {
  Panels panels(kmax, functions);
  std::vector<TetrapydPoint> points;
  Quadrature longest;
  panels.add_graded(kmin, kmax, 2, longest);
  for (Index c = 0; c < length(longest.points); ++c) {
    const double k3 = longest.points[c];
    // The middle side's lower limit changes its form at k1 = k3 / 2.
    Quadrature shortest;
    panels.add_graded(kmin, k3 / 2, 1, shortest);
    panels.add(std::max(kmin, k3 / 2), k3, 1, shortest);
    for (Index a = 0; a < length(shortest.points); ++a) {
      const double k1 = shortest.points[a];
      Quadrature middle;
      panels.add(std::max(k1, k3 - k1), k3, 0.7, middle);
      for (Index b = 0; b < length(middle.points); ++b) {
        points.push_back({{k1, middle.points[b], k3}, shortest.weights[a] * middle.weights[b] * longest.weights[c]});
      }
    }
  }
  return points;
}

std::vector<TetrapydPoint> scattered_points(double kmin, double kmax, Index count) {
  std::vector<TetrapydPoint> points;
  for (Index n = 0; n < count; ++n) {
    const auto [u, v, w] = even_point(n);
    // The squares favour small and squeezed triangles.
    const double k3 = kmin + (kmax - kmin) * u * u;
    const double k1 = kmin + (k3 - kmin) * v * v;
    const double span = k3 - std::max(k1, k3 - k1);
    points.push_back(
        {{k1, k3 - span * w, k3}, 4 * u * v * (kmax - kmin) * (k3 - kmin) * span / static_cast<double>(count)});
  }
  return points;
}

Sides sides_of(const std::vector<TetrapydPoint>& points) {
  Sides sides;
  for (const TetrapydPoint& point : points) {
    for (int side = 0; side < 3; ++side) sides[side].push_back(point.k[side]);
  }
  return sides;
}

}  // namespace modal::detail
