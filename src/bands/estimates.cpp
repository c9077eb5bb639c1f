#include "bands/estimates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <map>

#include "core/random.hpp"
#include "core/timers.hpp"

#include "numerics/linear_algebra.hpp"
#include "shapes/templates.hpp"

namespace modal::detail {
namespace {

std::vector<double> chi_squares(const Array& beta, const Array* less, const ProjectedBases& projected) {
  Array rest = beta;
  for (Index n = 0; less && n < rest.extent(0); ++n) add_multiple(-1, less->data(), &rest(n, 0), rest.extent(1));
  std::vector<double> squares = column_norms(projected.inverse.whiten(transposed(rest)));
  for (double& value : squares) value *= value * projected.bases.experiment->fsky / 6;
  return squares;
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

void add_estimate(Forecast& forecast, const std::vector<Shape>& shapes, const Measurement& measurement,
                  Forecaster& forecaster, Reporter& reporter) {
  const Responses responses = responses_of(measurement, forecast.late_coefficients,
                                           norms_of(forecast, forecaster.projected().bases.experiment->fsky),
                                           forecaster.lensing_beta(reporter), forecaster.late_terms());
  forecast.estimate = estimate_amplitudes(responses, forecast.fisher, shapes);
}

Candidates candidates_for_probes(const Forecast* forecast, const std::vector<Shape>& shapes, Forecaster& forecaster,
                                 Reporter& reporter) {
  const Index modes = forecaster.projected().gram.extent(0);
  std::array<std::vector<double>, 2> rows;
  const auto append = [&](bool is_spare, const double* row) {
    rows[is_spare].insert(rows[is_spare].end(), row, row + modes);
  };
  for (Index s = 0; forecast && s < length(shapes); ++s)
    append(shapes[s].is_in_scan, &forecast->late_coefficients(s, 0));
  append(false, forecaster.projected().inverse.solve(forecaster.lensing_beta(reporter)).data());
  if (rows[1].empty()) {
    Reporter silent;
    const Array standard = forecaster.forecast(standard_shapes(), false, silent).late_coefficients;
    rows[1] = standard.values();
  }
  return {Array({length(rows[0]) / modes, modes}, rows[0]), Array({length(rows[1]) / modes, modes}, rows[1])};
}

void remark_on_estimate(const Forecast& forecast, const Measurement& measurement, LateTerms& terms,
                        Reporter& reporter) {
  const Calibration& calibration = measurement.calibration;
  if (calibration.fsky == 0 && terms.bases().experiment->fsky < 1)
    reporter.note(
        "this result is from before the response was measured, and takes fsky for it; give maps.data to measure it");
  if (calibration.is_optimal || (calibration.passed.empty() && terms.bases().experiment->depths.empty())) return;
  const Estimate& estimate = forecast.estimate.value();
  const std::vector<double> of_even_weights = terms.signal_means(forecast.late_coefficients, terms.depth().variance);
  std::vector<double> ratios(forecast.names.size());
  for (Index s = 0; s < length(ratios); ++s) {
    const double measured = (estimate.sigma[s] - 3 * estimate.sigma_error[s]) / forecast.sigma_lensed[s];
    ratios[s] = std::max(std::sqrt(of_even_weights[s] * forecast.depth_gain[s]), measured);
  }
  const Index worst = std::max_element(ratios.begin(), ratios.end()) - ratios.begin();
  if (ratios[worst] <= 1.1) return;
  reporter.note(
      fmt::format("{}: sigma is about {:.0f}% above what the survey allows; maps.filter: optimal would gain up to that",
                  forecast.names[worst], 100 * (ratios[worst] - 1)));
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
  const ProjectedBases& projected = forecaster.projected();
  const BandBases& bases = projected.bases;
  const Array& lensing = forecaster.lensing_beta(reporter);
  MapSummary summary;
  summary.template_names = {"lensing"};
  std::vector<double> expected = lensing.values();
  if (bases.fields().front().field == temperature) {
    // At an amplitude of 1 no rounding would be small against sigma.
    constexpr double usual_amplitude = 1e-29;
    LateBispectrum sources = point_source_bispectrum(*bases.experiment, projected.problem);
    sources.coefficients(0, 0) = usual_amplitude;
    summary.template_names.emplace_back("point sources / 1e-29");
    const Array beta = expected_beta(sources, projected, forecaster.parallelism(), reporter);
    expected.insert(expected.end(), beta.values().begin(), beta.values().end());
  }
  const Array overlaps = transposed(Array({length(summary.template_names), lensing.size()}, expected));
  const Array late = projected.inverse.solve(overlaps);
  const Array norms = multiply(late, overlaps, Op::transposed);
  Array fisher(norms.shape());
  add_multiple(bases.experiment->fsky / 6, norms.data(), fisher.data(), fisher.size());
  summary.templates =
      estimate_amplitudes(responses_of(measurement, transposed(late), norms, lensing, forecaster.late_terms()), fisher,
                          std::vector<Shape>(fisher.extent(0)));

  summary.chi_squared = chi_squares(measurement.beta, &lensing, projected);
  summary.simulated_chi_squared = chi_squares(measurement.simulated_beta, nullptr, projected);
  summary.degrees_of_freedom = projected.inverse.rank();

  summary.coefficients = transposed(projected.inverse.solve(transposed(measurement.beta)));
  if (forecast) summary.peaks = find_peaks(*forecast, families);
  return summary;
}

}  // namespace modal::detail
