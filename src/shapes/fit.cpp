#include "shapes/fit.hpp"

#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "numerics/gauss_legendre.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// A fast oscillation can alias to a slow one on any one set of points, so this many others test the fit.
constexpr Index test_points = 1024;

std::vector<TetrapydPoint> fit_points(const BandBases& bases) {
  // Longer waves than this leave no trace even on the quadrupole.
  const double kmin = std::max(bases.kmin, 0.5 / bases.cosmology().tau0);
  const double least = std::max(kmin, bases.rules().least_k_fraction * bases.kmax);
  std::vector<TetrapydPoint> points = tetrapyd_points(least, bases.kmax, bases.primordial.count);
  const std::vector<TetrapydPoint> others = scattered_points(kmin, bases.kmax, test_points);
  points.insert(points.end(), others.begin(), others.end());
  return points;
}

std::vector<double> weights_of(const std::vector<TetrapydPoint>& points, const BandBases& bases) {
  const double power = bases.rules().fit_weight_power;
  std::vector<double> weights;
  weights.reserve(points.size());
  for (const auto& [k, weight] : points) weights.push_back(weight / std::pow(k[0] + k[1] + k[2], power));
  return weights;
}

Array functions_at(const Basis& basis, const std::vector<TetrapydPoint>& points) {
  Array values({length(points), 3, basis.count()});
  for_each_if_large("Modal::Fit::functions", length(points), values.size(), [&](Index t) {
    for (int side = 0; side < 3; ++side) basis.evaluate(points[t].k[side], &values(t, side, 0));
  });
  return values;
}

/// (point, mode), times the root of the point's weight.
Array weighted_modes(const Array& functions, const std::vector<double>& weights, const std::vector<Mode>& modes,
                     Interval points) {
  Array values = large_array({points.size(), length(modes)});
  for_each_on_host("Modal::Fit::modes", points.size(), [&](Index row) {
    const Index t = points.begin + row;
    const double* const legs[] = {&functions(t, 0, 0), &functions(t, 1, 0), &functions(t, 2, 0)};
    const double factor = std::sqrt(weights[t]) / 6;
    for (Index n = 0; n < length(modes); ++n) values(row, n) = factor * permanent(modes[n], legs[0], legs[1], legs[2]);
  });
  return values;
}

Array gram_of_modes(const Array& functions, const std::vector<double>& weights, const std::vector<Mode>& modes,
                    Index points) {
  const Region region("fit");
  Array gram({length(modes), length(modes)});
  for (Index first = 0; first < points; first += 1024) {
    const Array q = weighted_modes(functions, weights, modes, {first, std::min(first + 1024, points)});
    multiply_add(q, q, Op::transposed, Op::plain, gram);
  }
  return gram;
}

/// Adds a slight penalty on the fit's size over the whole cube. Beyond the tetrapyd only an exact radial integral would
/// remove it, and many modes can grow huge there for next to no gain within.
Array with_penalty(Array gram, const BandBases& bases) {
  if (!bases.rules().is_default) return gram;
  const Basis basis = bases.primordial_basis();
  const Quadrature rule = gauss_legendre(2 * basis.count() + 8, bases.kmin, bases.kmax);
  Array values({length(rule.points), basis.count()});
  for (Index n = 0; n < length(rule.points); ++n) {
    basis.evaluate(rule.points[n], &values(n, 0));
    const double root = std::sqrt(rule.weights[n]);
    std::for_each_n(&values(n, 0), basis.count(), [=](double& value) { value *= root; });
  }
  const Array products = multiply(values, values, Op::transposed);
  // Of 1e-6 to 1e-8, this is the least with which the default radii give sigma as three times as many do.
  const double penalty = 1e-7 / (36 * bases.kmax);
  const std::vector<Mode>& modes = bases.primordial_modes;
  // The first four functions make the standard templates, which are singular out there but need no mending.
  const auto is_penalised = [](const Mode& mode) { return *std::max_element(mode.begin(), mode.end()) >= 4; };
  for_each_if_large("Modal::Fit::penalty", length(modes), 8 * gram.size(), [&](Index n) {
    const auto [i, j, k] = modes[n];
    for (Index m = 0; is_penalised(modes[n]) && m < length(modes); ++m)
      if (is_penalised(modes[m]))
        gram(n, m) += penalty * permanent(modes[m], &products(i, 0), &products(j, 0), &products(k, 0));
  });
  return gram;
}

}  // namespace

double normalisation_of_shapes(const Cosmology& cosmology) {
  // B_Phi = 6 A^2 S / (k1 k2 k3)^2, and the transfer functions of Phi are 5/3 of those of zeta.
  return 6 * std::pow(potential_amplitude(cosmology), 2) * std::pow(5.0 / 3, 3);
}

std::vector<bool> symmetries_of(const std::vector<Shape>& shapes, double kmax, Reporter& reporter) {
  std::vector<bool> symmetric(shapes.size());
  for (Index s = 0; s < length(shapes); ++s) symmetric[s] = is_symmetric(shapes[s], kmax);
  if (const auto first = std::find(symmetric.begin(), symmetric.end(), false); first != symmetric.end()) {
    reporter.warn(
        fmt::format("'{}' is not symmetric in k1, k2 and k3; such a shape is averaged over their six orderings",
                    shapes[first - symmetric.begin()].name));
  }
  return symmetric;
}

ShapeFitter::ShapeFitter(const BandBases& bases) : ShapeFitter(bases, fit_points(bases)) {}

ShapeFitter::ShapeFitter(const BandBases& bases, const std::vector<TetrapydPoint>& points)
    : modes_(bases.primordial_modes),
      kmax_(bases.kmax),
      normalisation_(normalisation_of_shapes(bases.cosmology())),
      triangles_(sides_of(points), bases.cosmology().ns, bases.cosmology().pivot),
      weights_(weights_of(points, bases)),
      functions_(functions_at(bases.primordial_basis(), points)),
      fitted_{0, length(points) - test_points},
      tested_{fitted_.end, length(points)},
      test_modes_(weighted_modes(functions_, weights_, modes_, tested_)),
      gram_(with_penalty(gram_of_modes(functions_, weights_, modes_, fitted_.end), bases)),
      inverse_(gram_, bases.rules().fit_cut),
      fitted_modes_(bases.rules().terms_cancel ? weighted_modes(functions_, weights_, modes_, fitted_) : Array()) {}

void ShapeFitter::add_overlaps(const std::vector<double>& values, double* overlaps) const {
  // The points come in runs that share k1, within runs that share k3, so the sum takes one side at a time.
  const Index p = functions_.extent(2);
  const Index count = fitted_.end;
  const Sides& k = triangles_.sides();
  std::vector<double> line(p);
  std::vector<double> plane(p * p);
  Array cube({p, p, p});
  for (Index t = 0; t < count; ++t) {
    add_multiple(weights_[t] * values[t], &functions_(t, 1, 0), line.data(), p);
    const bool ends_plane = t + 1 == count || k[2][t + 1] != k[2][t];
    if (!ends_plane && k[0][t + 1] == k[0][t]) continue;
    for (Index i = 0; i < p; ++i) add_multiple(functions_(t, 0, i), line.data(), &plane[i * p], p);
    std::fill(line.begin(), line.end(), 0);
    if (!ends_plane) continue;
    for (Index i = 0; i < p; ++i) add_multiple(functions_(t, 2, i), plane.data(), &cube(i, 0, 0), p * p);
    std::fill(plane.begin(), plane.end(), 0);
  }
  for (const Mode& mode : modes_) {
    for (const auto& order : orderings) *overlaps += cube(mode[order[0]], mode[order[1]], mode[order[2]]) / 6;
    ++overlaps;
  }
}

void ShapeFitter::refine(const Array& values, ShapeFits& fits) const {
  for (int step = 0; step < 3; ++step) {
    Array excess = multiply(fitted_modes_, fits.coefficients);
    fits.correlation = column_norms(excess);
    add_multiple(-1, values.data(), excess.data(), excess.size());
    const Array change = inverse_.solve(multiply(fitted_modes_, excess, Op::transposed));
    add_multiple(-1, change.data(), fits.coefficients.data(), change.size());
  }
}

ShapeFits ShapeFitter::fit(const std::vector<Shape>& shapes, Reporter& reporter) const {
  const Region region("fit");
  const Index count = length(shapes);
  const std::vector<bool> symmetric = symmetries_of(shapes, kmax_, reporter);
  Array by_shape({count, length(modes_)});
  Array tests({count, tested_.size()});
  Array to_refine({fitted_modes_.empty() ? 0 : fitted_.end, count});
  std::vector<double> squares(count);
  for_each_shape(shapes, [&](Index s) {
    const std::vector<double> values = triangles_.values_of(shapes[s], symmetric[s]);
    double square = 0;
    for (Index t = 0; t < fitted_.end; ++t) square += weights_[t] * values[t] * values[t];
    if (!(square > 0 && std::isfinite(square)))
      refuse("shapes: '{}' has the norm {} on the triangles up to kmax", shapes[s].name, std::sqrt(square));
    squares[s] = square;
    add_overlaps(values, &by_shape(s, 0));
    for (Index t = 0; t < to_refine.extent(0); ++t) to_refine(t, s) = std::sqrt(weights_[t]) * values[t];
    for (Index t = tested_.begin; t < tested_.end; ++t)
      tests(s, t - tested_.begin) = std::sqrt(weights_[t]) * values[t];
  });

  const Array whitened = inverse_.whiten(transposed(by_shape));
  ShapeFits fits{inverse_.solve_whitened(whitened), column_norms(whitened), transposed(by_shape)};
  if (!to_refine.empty()) refine(to_refine, fits);
  const Array fitted = transposed(multiply(test_modes_, fits.coefficients));
  for (Index s = 0; s < count; ++s) {
    const auto product = [&](const Array& a, const Array& b) { return dot(&a(s, 0), &b(s, 0), tested_.size()); };
    const double elsewhere =
        product(tests, fitted) * inverse_or_zero(std::sqrt(product(tests, tests)) * std::sqrt(product(fitted, fitted)));
    fits.correlation[s] = std::clamp(std::min(fits.correlation[s] / std::sqrt(squares[s]), elsewhere), 0.0, 1.0);
  }
  std::for_each_n(fits.coefficients.data(), fits.coefficients.size(), [&](double& value) { value *= normalisation_; });
  return fits;
}

double ShapeFitter::correlation_of(const Shape& shape) const {
  Reporter silent;
  return fit({shape}, silent).correlation[0];
}

Array ShapeFitter::with_fewer_modes(const ShapeFits& fits) {
  Array coefficients(fits.coefficients.shape());
  const std::vector<Index> leading = first_indices(std::max<Index>(length(modes_) / 2, 20));
  if (5 * leading.size() > 3 * modes_.size()) return coefficients;
  if (!of_leading_) of_leading_.emplace(submatrix(gram_, leading, leading), FamilyRules().fit_cut);
  const Array own = of_leading_->solve(submatrix(fits.overlaps, leading, first_indices(fits.overlaps.extent(1))));
  add_multiple(normalisation_, own.data(), coefficients.data(), own.size());
  return coefficients;
}

}  // namespace modal::detail
