#include "forecast/forecaster.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "forecast/fisher.hpp"
#include "forecast/fit.hpp"
#include "forecast/lensing.hpp"
#include "forecast/remainders.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/methods.hpp"

namespace modal::detail {
namespace {

/// sigma from ever longer leading parts of the list of late modes.
void trace_convergence(const ProjectedSetup& projected, const Array& overlaps, FullForecast& forecast) {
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
      forecast.sigma_by_modes(s, n) = std::sqrt(6 / (projected.setup.fsky * square));
    }
  }
  for (const Index s : shapes) forecast.sigma_by_modes(s, last) = forecast.summary.sigma[s];
}

/// One warning for all the shapes whose score is below `least`. `complaint` has a field for the worst score.
void warn_of_low(const std::vector<double>& scores, double least, const std::vector<std::string>& names,
                 const char* complaint, Reporter& reporter) {
  const Index count = std::count_if(scores.begin(), scores.end(), [=](double score) { return !(score >= least); });
  if (count == 0) return;
  const Index worst = std::min_element(scores.begin(), scores.end()) - scores.begin();
  const std::string others = count > 1 ? fmt::format(" (the worst of {} such shapes)", count) : "";
  reporter.warn(fmt::format("{}{}: ", names[worst], others) +
                fmt::format(fmt::runtime(complaint), 100 * scores[worst]));
}

void warn_of_poor_bases(const Forecast& forecast, const Setup& setup, Reporter& reporter) {
  warn_of_low(forecast.fit_correlation, 0.99, forecast.names,
              "the primordial basis fits the shape with a correlation of only {:.1f}%, so its figures are those of "
              "another shape; raise primordial.modes",
              reporter);
  warn_of_low(forecast.late_share, 0.95, forecast.names,
              "the late basis captures only {:.1f}% of the signal, so sigma is too high; raise late.modes", reporter);
  if (setup.share_below_kmax < 0.96) {
    reporter.warn(
        fmt::format("kmax = {:.3g} /Mpc leaves about {:.0f}% of the signal of a squeezed shape, so sigma is "
                    "too high; raise primordial.kmax",
                    setup.kmax, 100 * setup.share_below_kmax));
  }
}

}  // namespace

Array expected_beta(const LateBispectrum& bispectrum, const ProjectedSetup& projected, const Parallelism& parallelism,
                    Reporter& reporter) {
  const Region region("late_bispectrum");
  Communicator alone;
  Reporter silent;
  Scheduler quiet(alone, silent, parallelism, {1});
  const ProblemSize& size = bispectrum.problem.size;
  const SeparableSum sum = separable_sum("", bispectrum.problem, LegendreTable(size.lmin, size.lmax), quiet);
  Array beta = multiply(sum.matrix, bispectrum.coefficients);
  // The modes cancel each other, while their errors have random signs. Of the whitened error, one shape sees the share
  // of one direction. Where that could be a hundredth of its sigma, or of the bispectrum itself, the sum is made
  // directly.
  const auto norm = [&](const Array& column) { return column_norms(projected.inverse.whiten(column))[0]; };
  const double error = norm(multiply(sum.rounding, bispectrum.coefficients)) / std::sqrt(projected.inverse.rank());
  if (error <= 0.01 * std::min(std::sqrt(6.0), norm(beta))) return beta;
  Scheduler scheduler(alone, reporter, parallelism, {1});
  return multiply(direct_sum("late-time bispectrum", bispectrum.problem, false, scheduler), bispectrum.coefficients);
}

FullForecast make_forecast(const ProjectedSetup& projected, const std::vector<Shape>& shapes,
                           const std::vector<Slice>& slices, const Parallelism& parallelism, Reporter& reporter) {
  const Region region("forecast");
  const Setup& setup = projected.setup;
  const ShapeFits fits = fit_shapes(setup, shapes, reporter);
  const Array overlaps = multiply(projected.gamma_prime, fits.coefficients);
  const Array whitened = projected.inverse.whiten(overlaps);
  const Array late = projected.inverse.solve(overlaps);

  const LateBispectrum lensing = lensing_bispectrum(setup, projected.problem);
  FullForecast full;
  full.lensing_beta = expected_beta(lensing, projected, parallelism, reporter);
  const Array with_lensing = multiply(late, full.lensing_beta, Op::transposed);
  const ProjectedModes modes(projected.problem);
  const Remainders remainders = sample_remainders(projected.problem, modes, fits.coefficients, late, lensing);

  Forecast& forecast = full.summary;
  // Fisher[a, b] = fsky / 6 (Gamma' alpha_a)^T gamma^+ (Gamma' alpha_b)
  forecast.fisher = multiply(whitened, whitened, Op::transposed);
  for (Index s = 0; s < length(shapes); ++s) {
    const double whole = forecast.fisher(s, s) + remainders.with_itself[s];
    forecast.names.push_back(shapes[s].name);
    forecast.sigma.push_back(std::sqrt(6 / (setup.fsky * forecast.fisher(s, s))));
    forecast.late_share.push_back(forecast.fisher(s, s) / whole);
    forecast.sigma_optimal.push_back(forecast.sigma[s] * std::sqrt(forecast.late_share[s]));
    forecast.sigma_optimal_error.push_back(forecast.sigma_optimal[s] * remainders.error[s] / (2 * whole));
    forecast.lensing_bias.push_back((with_lensing(s, 0) + remainders.with_lensing[s]) / whole);
  }
  std::for_each_n(forecast.fisher.data(), forecast.fisher.size(), [&](double& value) { value *= setup.fsky / 6; });
  forecast.sigma_marginalised = marginalised_errors(forecast.fisher);
  forecast.correlation = correlation_matrix(forecast.fisher);
  forecast.fit_correlation = fits.correlation;
  forecast.primordial_coefficients = transposed(fits.coefficients);
  forecast.late_coefficients = transposed(late);
  trace_convergence(projected, overlaps, full);
  for (const Slice& slice : slices) full.slices.push_back(bispectrum_along(slice, setup, modes, fits.coefficients));
  warn_of_poor_bases(forecast, setup, reporter);
  warn_of_low(radial_agreement(projected.problem, modes, fits.coefficients, setup.r, setup.integrator), 0.9,
              forecast.names,
              "sigma agrees to only {:.0f}% with that from every second radius, so the radii may be too few; raise "
              "radial.refine",
              reporter);
  return full;
}

void check_table_grids(const ProjectedSetup& projected, const Forecast& forecast, const std::map<Index, Shape>& coarser,
                       Reporter& reporter) {
  if (coarser.empty()) return;
  std::vector<Shape> shapes;
  std::vector<Index> numbers;
  for (const auto& [number, shape] : coarser) {
    numbers.push_back(number);
    shapes.push_back(shape);
  }
  const auto norms = [&](const Array& alpha) {
    return column_norms(projected.inverse.whiten(multiply(projected.gamma_prime, alpha)));
  };
  Reporter silent;
  Array alpha = fit_shapes(projected.setup, shapes, silent).coefficients;
  const Array own = transposed(submatrix(forecast.primordial_coefficients, numbers, first_indices(alpha.extent(0))));
  const std::vector<double> coarse = norms(alpha);
  const std::vector<double> fine = norms(own);
  add_multiple(-1, own.data(), alpha.data(), alpha.size());
  const std::vector<double> differences = norms(alpha);
  for (Index n = 0; n < length(shapes); ++n) {
    const double of_sigma = std::abs(fine[n] / coarse[n] - 1);
    if (of_sigma < 0.01 && differences[n] < 0.03 * fine[n]) continue;
    reporter.warn(
        fmt::format("{}: its grid may limit the result: with every second point, sigma moves by {:.1f}% and the "
                    "bispectrum, on which the lensing bias depends, by {:.1f}%; tabulate it more finely",
                    shapes[n].name, 100 * of_sigma, 100 * differences[n] / fine[n]));
  }
}

}  // namespace modal::detail
