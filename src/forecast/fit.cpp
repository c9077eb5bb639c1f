#include "forecast/fit.hpp"

#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "forecast/tetrapyd.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {
namespace {

using Triangle = std::array<double, 3>;

/// Eigenvalues of the scaled primordial Gram matrix below this share of the largest count as zero.
constexpr double primordial_cut = 1e-11;

double value_at(const Shape& shape, const Triangle& k) {
  const double value = shape.function(k[0], k[1], k[2]);
  if (!std::isfinite(value)) {
    refuse("shapes: '{}' is {} at k = ({:.6g}, {:.6g}, {:.6g}) /Mpc", shape.name, value, k[0], k[1], k[2]);
  }
  return value;
}

double mean_over_orderings(const Shape& shape, const Triangle& k) {
  double sum = 0;
  for (const auto& order : orderings) sum += value_at(shape, {k[order[0]], k[order[1]], k[order[2]]});
  return sum / 6;
}

bool is_symmetric(const Shape& shape, double kmax) {
  if (!shape.function) refuse("shapes: '{}' has no function", shape.name);
  double difference = 0;
  double size = 0;
  for (const double scale : {0.97, 0.6, 0.3, 0.1, 0.01}) {
    for (Triangle k : {Triangle{0.61, 0.83, 1}, Triangle{0.43, 0.59, 1}, Triangle{0.07, 0.96, 1}}) {
      for (double& side : k) side *= scale * kmax;
      difference += std::abs(mean_over_orderings(shape, k) - value_at(shape, k));
      size += std::abs(value_at(shape, k));
    }
  }
  return difference <= 1e-8 * size;
}

/// A quadrature point. B is tilted by evaluating it at k^ = pivot (k / pivot)^((4 - ns) / 3), so that
/// S becomes S(k^) (k1 k2 k3 / k^1 k^2 k^3)^2.
struct Point {
  Triangle k, tilted_k;
  double root_weight, tilt_factor;
};

std::vector<Point> fit_points(const Setup& setup) {
  const Cosmology& cosmology = setup.cosmology;
  // Longer waves than this leave no trace even on the quadrupole.
  const double kmin = std::max(setup.kmin, 0.5 / cosmology.tau0);
  std::vector<Point> points;
  for (const auto& [k, weight] : tetrapyd_points(kmin, setup.kmax, setup.primordial.count)) {
    Point point{k, k, std::sqrt(weight / (k[0] + k[1] + k[2])), 1};
    for (int side = 0; side < 3; ++side) {
      point.tilted_k[side] = cosmology.pivot * std::pow(k[side] / cosmology.pivot, (4 - cosmology.ns) / 3);
      point.tilt_factor *= std::pow(k[side] / point.tilted_k[side], 2);
    }
    points.push_back(point);
  }
  return points;
}

/// (point, mode), times the root of the point's weight.
Array weighted_modes(const Basis& basis, const std::vector<Mode>& modes, const Point* points, Index count) {
  Array values = large_array({count, length(modes)});
  for_each_on_host("Modal::Fit::modes", count, [&](Index t) {
    Array legs({3, basis.count()});
    for (int side = 0; side < 3; ++side) basis.evaluate(points[t].k[side], &legs(side, 0));
    for (Index n = 0; n < length(modes); ++n) {
      values(t, n) = points[t].root_weight / 6 * permanent(modes[n], &legs(0, 0), &legs(1, 0), &legs(2, 0));
    }
  });
  return values;
}

}  // namespace

void probe_shapes(const Setup& setup, const std::vector<Shape>& shapes) {
  for (const Shape& shape : shapes) is_symmetric(shape, setup.kmax);
}

ShapeFits fit_shapes(const Setup& setup, const std::vector<Shape>& shapes, Reporter& reporter) {
  const Region region("fit");
  const Index count = length(shapes);
  std::vector<bool> symmetric(count);
  for (Index s = 0; s < count; ++s) symmetric[s] = is_symmetric(shapes[s], setup.kmax);
  if (const auto first = std::find(symmetric.begin(), symmetric.end(), false); first != symmetric.end()) {
    reporter.warn(
        fmt::format("'{}' is not symmetric in k1, k2 and k3; such a shape is averaged over their six orderings",
                    shapes[first - symmetric.begin()].name));
  }

  const Basis basis = setup.primordial_basis();
  const std::vector<Point> points = fit_points(setup);
  const Index modes = length(setup.primordial_modes);
  Array gram({modes, modes});
  Array overlaps({modes, count});
  std::vector<double> squares(count);
  constexpr Index chunk = 2048;
  for (Index first = 0; first < length(points); first += chunk) {
    const Index some = std::min(chunk, length(points) - first);
    Array values = large_array({count, some});
    for_each_on_host("Modal::Fit::shapes", count, [&](Index s) {
      const Shape& shape = shapes[s];
      for (Index t = 0; t < some; ++t) {
        const Point& point = points[first + t];
        const Triangle& k = shape.tilt ? point.tilted_k : point.k;
        values(s, t) = point.root_weight * (shape.tilt ? point.tilt_factor : 1) *
                       (symmetric[s] ? value_at(shape, k) : mean_over_orderings(shape, k));
      }
      squares[s] += dot(&values(s, 0), &values(s, 0), some);
    });
    const Array q = weighted_modes(basis, setup.primordial_modes, &points[first], some);
    multiply_add(q, q, Op::transposed, Op::plain, gram);
    multiply_add(q, values, Op::transposed, Op::transposed, overlaps);
  }

  const PseudoInverse inverse(gram, primordial_cut);
  ShapeFits fits{inverse.solve(overlaps), column_norms(inverse.whiten(overlaps))};
  for (Index s = 0; s < count; ++s) {
    if (!(squares[s] > 0 && std::isfinite(squares[s]))) {
      refuse("shapes: '{}' has the norm {} on the triangles up to kmax", shapes[s].name, std::sqrt(squares[s]));
    }
    fits.correlation[s] = std::min(1.0, fits.correlation[s] / std::sqrt(squares[s]));
  }
  // B_Phi = 6 A^2 S / (k1 k2 k3)^2, and the transfer functions of Phi are 5/3 of those of zeta.
  const double amplitude = potential_amplitude(setup.cosmology);
  const double factor = 6 * amplitude * amplitude * std::pow(5.0 / 3, 3);
  std::for_each_n(fits.coefficients.data(), fits.coefficients.size(), [=](double& value) { value *= factor; });
  return fits;
}

}  // namespace modal::detail
