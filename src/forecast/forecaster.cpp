#include "forecast/forecaster.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "cosmology/carrier.hpp"
#include "forecast/convergence.hpp"
#include "forecast/fisher.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/methods.hpp"

namespace modal::detail {
namespace {

/// sigma from ever longer leading parts of the list of late modes.
void trace_convergence(const ProjectedBases& projected, const Array& overlaps, FullForecast& forecast) {
  const Region region("convergence");
  const Index all = overlaps.extent(0);
  for (const Index sixty_fourths : {1, 2, 4, 8, 12, 16, 24, 32, 48, 64}) {
    const Index count = ceil_div(all * sixty_fourths, 64);
    if (forecast.mode_counts.empty() || count > forecast.mode_counts.back()) forecast.mode_counts.push_back(count);
  }
  const std::vector<Index> shapes = first_indices(overlaps.extent(1));
  const Index last = length(forecast.mode_counts) - 1;
  forecast.sigma_by_modes = Array({length(shapes), last + 1});
  const Array whitened = ErrorGauge(projected.gram).whitened(overlaps);
  for (const Index s : shapes) {
    double square = 0;
    for (Index n = 0, mode = 0; n < last; ++n) {
      for (; mode < forecast.mode_counts[n]; ++mode) square += whitened(mode, s) * whitened(mode, s);
      forecast.sigma_by_modes(s, n) =
          std::sqrt(6 / (projected.bases.experiment->fsky * forecast.summary.depth_gain[s] * square));
    }
  }
  for (const Index s : shapes) forecast.sigma_by_modes(s, last) = forecast.summary.sigma[s];
}

}  // namespace

Array expected_beta(const LateBispectrum& bispectrum, const ProjectedBases& projected, const Parallelism& parallelism,
                    Reporter& reporter) {
  const Region region("late_bispectrum");
  Communicator alone;
  Reporter silent;
  Scheduler quiet(alone, silent, parallelism, {1});
  const ProblemSize& size = bispectrum.problem.size;
  const SeparableSum sum = separable_sum("", bispectrum.problem, LegendreTable(size.lmin, size.lmax), quiet);
  Array beta = multiply(sum.matrix, bispectrum.coefficients);
  // The modes cancel each other, while their errors have random signs. Of the whitened error, one shape sees the
  // fraction of one direction. Where that could be a hundredth of its sigma, or of the bispectrum itself, the sum is
  // made directly.
  const auto norm = [&](const Array& column) { return column_norms(projected.inverse.whiten(column))[0]; };
  const double error = norm(multiply(sum.rounding, bispectrum.coefficients)) / std::sqrt(projected.inverse.rank());
  if (error <= 0.01 * std::min(std::sqrt(6.0), norm(beta))) return beta;
  Scheduler scheduler(alone, reporter, parallelism, {1});
  return multiply(direct_sum("late-time bispectrum", bispectrum.problem, false, scheduler), bispectrum.coefficients);
}

Forecast forecast_of_norms(const std::vector<Shape>& shapes, Array norms, const std::vector<double>& fit_correlation,
                           double fsky) {
  // Fisher[a, b] = fsky / 6 (Gamma' alpha_a)^T gamma^+ (Gamma' alpha_b)
  Forecast forecast;
  forecast.fisher = std::move(norms);
  std::for_each_n(forecast.fisher.data(), forecast.fisher.size(), [&](double& value) { value *= fsky / 6; });
  for (Index s = 0; s < length(shapes); ++s) {
    forecast.names.push_back(shapes[s].name);
    forecast.sigma.push_back(1 / std::sqrt(forecast.fisher(s, s)));
  }
  forecast.sigma_marginalised = joint_fit(forecast.fisher, shapes).sigma;
  forecast.correlation = correlation_matrix(forecast.fisher);
  forecast.fit_correlation = fit_correlation;
  for (auto* unknown : {&forecast.late_share, &forecast.sigma_optimal, &forecast.sigma_optimal_error,
                        &forecast.lensing_bias, &forecast.doubt_of_modes, &forecast.doubt_of_radii})
    unknown->assign(shapes.size(), std::numeric_limits<double>::quiet_NaN());
  return forecast;
}

void add_remainders(Forecast& forecast, const Remainders& remainders, double fsky) {
  for (Index s = 0; s < length(forecast.names); ++s) {
    const double held = 6 / fsky * forecast.fisher(s, s);
    const double whole = held + remainders.with_itself[s];
    forecast.late_share[s] = held / whole;
    forecast.sigma_optimal[s] = forecast.sigma[s] * std::sqrt(forecast.late_share[s]);
    forecast.sigma_optimal_error[s] = forecast.sigma_optimal[s] * remainders.error[s] / (2 * whole);
    forecast.lensing_bias[s] = remainders.with_lensing[s] / whole;
  }
}

const Array& Forecaster::lensing_beta(Reporter& reporter) {
  if (lensing_beta_.empty()) {
    lensing_beta_ = expected_beta(lensing_bispectrum(*projected_.bases.experiment, projected_.problem), projected_,
                                  parallelism_, reporter);
  }
  return lensing_beta_;
}

Forecast Forecaster::forecast(const std::vector<Shape>& shapes, bool diagnostics, Reporter& reporter) {
  const auto& [bases, problem, gamma_prime, gram, inverse] = projected_;
  const ShapeFits fits = fitter().fit(shapes, reporter);
  const Array whitened = inverse.whiten(multiply(gamma_prime, fits.coefficients));
  const Array late = inverse.solve_whitened(whitened);
  Forecast result =
      forecast_of_norms(shapes, multiply(whitened, whitened, Op::transposed), fits.correlation, bases.experiment->fsky);
  result.primordial_coefficients = transposed(fits.coefficients);
  result.late_coefficients = transposed(late);
  if (diagnostics) {
    const Array held = multiply(result.late_coefficients, lensing_beta(reporter));
    Remainders remainders =
        sample_remainders(problem, modes(), fits.coefficients, late, lensing_bispectrum(*bases.experiment, problem));
    add_multiple(1, held.data(), remainders.with_lensing.data(), held.size());
    add_remainders(result, remainders, bases.experiment->fsky);
    const Array with_fewer = inverse.whiten(multiply(gamma_prime, fitter().with_fewer_modes(fits)));
    result.doubt_of_modes = doubt_of_modes(column_norms(whitened), column_norms(with_fewer), fits.correlation);
    result.doubt_of_radii =
        bases.rules().radii_suffice(bases)
            ? std::vector<double>(shapes.size())
            : doubt_of_radii(radial_agreement(problem, modes(), fits.coefficients, bases.r, bases.integrator),
                             length(bases.r));
  }
  add_lensing_and_depth(result, *bases.experiment, late_terms_.lensing_scatter(result.late_coefficients),
                        late_terms_.depth_gain(result.late_coefficients));
  warn_of_poor_bases(result, bases, reporter);
  return result;
}

FullForecast Forecaster::forecast_in_full(const std::vector<Shape>& shapes, const std::vector<Slice>& slices,
                                          Reporter& reporter) {
  const Region region("forecast");
  FullForecast full{forecast(shapes, true, reporter), {}, {}, {}};
  const Array alpha = transposed(full.summary.primordial_coefficients);
  for (const Slice& slice : slices)
    full.slices.push_back(bispectrum_along(slice, *projected_.bases.experiment, modes(), alpha));
  modes_.reset();
  full.pieces = {{&projected_.bases, first_indices(length(shapes)), full.summary.late_coefficients}};
  trace_convergence(projected_, multiply(projected_.gamma_prime, alpha), full);
  return full;
}

}  // namespace modal::detail
