#include "estimator/constraints.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numeric>

#include "core/random.hpp"
#include "core/timers.hpp"
#include "forecast/fisher.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// Of each column about its mean.
std::vector<double> scatter(Array samples) {
  const auto count = static_cast<double>(samples.extent(0));
  std::vector<double> mean(samples.extent(1));
  for (Index n = 0; n < samples.extent(0); ++n) add_multiple(1 / count, &samples(n, 0), mean.data(), length(mean));
  for (Index n = 0; n < samples.extent(0); ++n) add_multiple(-1, mean.data(), &samples(n, 0), length(mean));
  std::vector<double> norms = column_norms(samples);
  for (double& norm : norms) norm /= std::sqrt(count - 1);
  return norms;
}

std::vector<double> chi_squares(const Array& beta, const Array* less, const ProjectedSetup& projected) {
  Array rest = beta;
  for (Index n = 0; less && n < rest.extent(0); ++n) add_multiple(-1, less->data(), &rest(n, 0), rest.extent(1));
  std::vector<double> squares = column_norms(projected.inverse.whiten(transposed(rest)));
  for (double& value : squares) value *= value * projected.setup.fsky / 6;
  return squares;
}

/// No unbiased estimator scatters less than the Fisher limit. Holes of the size of the smallest scales take more of the
/// signal than their area, and then dividing by fsky is too little.
void warn_of_weak_response(const MapSummary& summary, Reporter& reporter) {
  const std::vector<double>& squares = summary.simulated_chi_squared;
  const auto samples = static_cast<double>(length(squares) * summary.degrees_of_freedom);
  const double ratio = std::accumulate(squares.begin(), squares.end(), 0.0) / samples;
  if (squares.empty() || ratio > 0.85 - 4 * std::sqrt(2 / samples)) return;
  reporter.warn(
      fmt::format("the simulations scatter {:.0f}% less than the Fisher limit, so fNL and sigma are both too low by "
                  "about that much or more, though their ratio holds; measure the response with simulate.fnl",
                  100 * (1 - std::sqrt(ratio))));
}

double two_sided_tail(double sigma) { return std::erfc(sigma / std::sqrt(2.0)); }

double sigma_of_tail(double tail) {
  double sigma = 0;
  for (double step = 32; step > 1e-6; step /= 2) sigma += two_sided_tail(sigma + step) > tail ? step : 0;
  return sigma;
}

/// (direction, shape): columns whose products are the correlations of these shapes.
Array correlation_factor(const Forecast& forecast, const std::vector<Index>& members) {
  const auto [values, vectors] = symmetric_eigensystem(submatrix(forecast.correlation, members, members));
  const Index dropped = std::upper_bound(values.begin(), values.end(), 1e-6) - values.begin();
  Array factor({length(values) - dropped, length(members)});
  for (Index n = dropped; n < length(values); ++n)
    add_multiple(std::sqrt(values[n]), &vectors(n, 0), &factor(n - dropped, 0), length(members));
  return factor;
}

Peak find_peak(const std::string& family, const std::vector<Index>& members, const Forecast& forecast) {
  const Estimate& estimate = forecast.estimate.value();
  std::vector<double> peaks = highest_peaks(correlation_factor(forecast, members), 10'000);
  std::sort(peaks.begin(), peaks.end(), std::greater<>());
  Peak peak{family, {}, {}, {}, {}};
  for (Index map = 0; map < estimate.fnl.extent(0); ++map) {
    const auto height = [&](Index s) {
      return std::abs(estimate.fnl(map, s) - estimate.lensing_bias[s]) / estimate.sigma[s];
    };
    const Index best =
        *std::max_element(members.begin(), members.end(), [&](Index a, Index b) { return height(a) < height(b); });
    const double found = height(best);
    // Beyond the draws' reach the count of upcrossings, and so the chance, falls as exp(-height^2 / 2).
    constexpr Index enough = 100;
    const Index higher = std::lower_bound(peaks.begin(), peaks.end(), found, std::greater<>()) - peaks.begin();
    const double fall = higher < enough ? std::exp((peaks[enough] * peaks[enough] - found * found) / 2) : 1;
    const double chance =
        std::clamp(fall * static_cast<double>(std::max(higher, enough)) / static_cast<double>(peaks.size()),
                   two_sided_tail(found), static_cast<double>(members.size()) * two_sided_tail(found));
    peak.shape.push_back(best);
    peak.local_sigma.push_back(found);
    peak.p_value.push_back(std::min(chance, 1.0));
    peak.global_sigma.push_back(chance > 0 ? sigma_of_tail(chance) : found);
  }
  return peak;
}

}  // namespace

Overlaps overlaps_of(const Measurement& measurement, const Array& late, const Array& lensing_beta) {
  return {multiply(measurement.beta, late, Op::plain, Op::transposed),
          multiply(measurement.simulated_beta, late, Op::plain, Op::transposed),
          multiply(lensing_beta, late, Op::transposed, Op::transposed)};
}

Estimate estimate_amplitudes(const Overlaps& overlaps, const Array& fisher, const JointFit& joint, double fsky) {
  // fNL = c . beta / (c . gamma c), where the denominator is 6 / fsky times the Fisher matrix.
  const Index shapes = fisher.extent(0);
  const auto amplitudes = [&](Array alone) {
    for (Index n = 0; n < alone.size(); ++n) alone.data()[n] *= fsky / (6 * fisher(n % shapes, n % shapes));
    Array together = multiply(alone, joint.weights, Op::plain, Op::transposed);
    return std::pair(std::move(alone), std::move(together));
  };
  Estimate estimate;
  std::tie(estimate.fnl, estimate.fnl_joint) = amplitudes(overlaps.data);
  const auto [bias, joint_bias] = amplitudes(overlaps.lensing);
  estimate.lensing_bias = bias.values();
  estimate.lensing_bias_joint = joint_bias.values();
  Array joint_simulations;
  std::tie(estimate.simulated_fnl, joint_simulations) = amplitudes(overlaps.simulations);
  const bool has_simulations = joint_simulations.extent(0) > 1;
  estimate.sigma = has_simulations ? scatter(estimate.simulated_fnl) : unit_diagonal_scales(fisher);
  estimate.sigma_joint = has_simulations ? scatter(joint_simulations) : joint.sigma;
  for (double& sigma : estimate.sigma_joint)
    sigma = std::isnan(sigma) ? std::numeric_limits<double>::infinity() : sigma;
  return estimate;
}

void add_estimate(Forecast& forecast, const std::vector<Shape>& shapes, const Measurement& measurement,
                  Forecaster& forecaster, Reporter& reporter) {
  forecast.estimate =
      estimate_amplitudes(overlaps_of(measurement, forecast.late_coefficients, forecaster.lensing_beta(reporter)),
                          forecast.fisher, joint_fit(forecast.fisher, shapes), forecaster.projected().setup.fsky);
}

std::vector<double> highest_peaks(Array whitened, Index draws) {
  const std::vector<double> norms = column_norms(whitened);
  for (Index n = 0; n < whitened.size(); ++n) whitened.data()[n] *= inverse_or_zero(norms[n % length(norms)]);
  Random random(1);
  std::vector<double> peaks;
  while (length(peaks) < draws) {
    Array noise({std::min<Index>(500, draws - length(peaks)), whitened.extent(0)});
    std::generate_n(noise.data(), noise.size(), [&] { return random.normal(); });
    const Array heights = multiply(noise, whitened);
    for (Index n = 0; n < heights.extent(0); ++n) {
      const auto [lowest, highest] = std::minmax_element(&heights(n, 0), &heights(n, 0) + heights.extent(1));
      peaks.push_back(std::max(-*lowest, *highest));
    }
  }
  return peaks;
}

std::vector<Peak> find_peaks(const Forecast& forecast, const std::vector<std::string>& families) {
  std::map<std::string, std::vector<Index>> scans;
  for (Index s = 0; s < length(families); ++s) scans[families[s]].push_back(s);
  std::vector<Peak> peaks;
  for (const auto& [family, members] : scans) {
    if (members.size() > 1) peaks.push_back(find_peak(family, members, forecast));
  }
  return peaks;
}

MapSummary summarise_maps(const Measurement& measurement, Forecaster& forecaster, const Forecast* forecast,
                          const std::vector<std::string>& families, Reporter& reporter) {
  const Region region("summary");
  const ProjectedSetup& projected = forecaster.projected();
  const Setup& setup = projected.setup;
  const Array& lensing = forecaster.lensing_beta(reporter);
  MapSummary summary;
  summary.template_names = {"lensing"};
  std::vector<double> expected = lensing.values();
  if (setup.channels.front().field == temperature) {
    // At an amplitude of 1 no rounding would be small against sigma.
    constexpr double usual_amplitude = 1e-29;
    LateBispectrum sources = point_source_bispectrum(setup, projected.problem);
    sources.coefficients(0, 0) = usual_amplitude;
    summary.template_names.emplace_back("point sources / 1e-29");
    const Array beta = expected_beta(sources, projected, forecaster.parallelism(), reporter);
    expected.insert(expected.end(), beta.values().begin(), beta.values().end());
  }
  const Array overlaps = transposed(Array({length(summary.template_names), lensing.size()}, expected));
  const Array late = projected.inverse.solve(overlaps);
  Array fisher = multiply(late, overlaps, Op::transposed);
  std::for_each_n(fisher.data(), fisher.size(), [&](double& value) { value *= setup.fsky / 6; });
  summary.templates = estimate_amplitudes(overlaps_of(measurement, transposed(late), lensing), fisher,
                                          joint_fit(fisher, std::vector<Shape>(fisher.extent(0))), setup.fsky);

  summary.chi_squared = chi_squares(measurement.beta, &lensing, projected);
  summary.simulated_chi_squared = chi_squares(measurement.simulated_beta, nullptr, projected);
  summary.degrees_of_freedom = projected.inverse.rank();
  warn_of_weak_response(summary, reporter);
  summary.coefficients = transposed(projected.inverse.solve(transposed(measurement.beta)));
  if (forecast) summary.peaks = find_peaks(*forecast, families);
  return summary;
}

}  // namespace modal::detail
