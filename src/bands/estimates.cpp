#include "bands/estimates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "core/timers.hpp"
#include "estimator/statistics/amplitudes.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

std::vector<double> chi_squares(const Array& beta, const Array* less, const Band& band) {
  Array rest = beta;
  for (Index n = 0; less && n < rest.extent(0); ++n) add_multiple(-1, less->data(), &rest(n, 0), rest.extent(1));
  std::vector<double> squares = column_norms(band.matrices.inverse.value().whiten(transposed(rest)));
  for (double& value : squares) value *= value * band.bases.experiment->fsky / 6;
  return squares;
}

std::pair<double, double> mean_and_scatter(const std::vector<double>& values) {
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return {mean, std::sqrt(squares / (count - 1))};
}

/// Fills in the chi^2 that Gaussian skies have. Triples give it far better than the few simulations that twins need.
void add_expected_chi_squared(const Band& band, MapSummary& summary) {
  const TwinSamples& twins = band.measurement.value().twins;
  const std::vector<double> seen =
      twins.count() > 0 ? chi_squares(twins.seen, nullptr, band) : summary.simulated_chi_squared;
  if (length(seen) < few_simulations) return;
  const auto [mean, scatter] = mean_and_scatter(seen);
  summary.expected_chi_squared = {mean, scatter, scatter / std::sqrt(static_cast<double>(seen.size()))};
  if (twins.count() == 0) return;
  std::vector<double> terms = seen;
  for (double& term : terms) term = (term - mean) / static_cast<double>(terms.size());
  const std::vector<double> of_noise = chi_squares(twins.noise, nullptr, band);
  // A sky with more power than usual raises chi^2 through each factor in which it stands. If one factor adds the
  // variance v, a sky's chi^2 has 9 v, a triple's 3 v or 5 v, and the mean over the triples of S skies has 9 v / S.
  double lacking = 0;
  std::set<Index> skies;
  for (const auto& members : twins.members) {
    lacking += (members[0] == members[1] ? 4.0 : 6.0) / (9 * static_cast<double>(twins.count()));
    skies.insert(members.begin(), members.end());
  }
  const double of_mean = variance_of_sum(terms, twins.members);
  lacking *= (of_mean - dot(terms.data(), terms.data(), length(terms))) * static_cast<double>(skies.size());
  summary.expected_chi_squared = {std::accumulate(of_noise.begin(), of_noise.end(), mean),
                                  std::sqrt(scatter * scatter + of_mean + lacking), std::sqrt(of_mean)};
}

void remark_on_estimate(const Forecast& forecast, const Calibration& calibration, LateTerms& terms,
                        Reporter& reporter) {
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

/// A shape's response is the mean of its pieces' responses. The response of one shape to another follows from their
/// overlap, and from the response of each to itself.
Responses joined_responses(const FullForecast& forecast, const std::vector<Responses>& by_band) {
  const Index count = forecast.norms.extent(0);
  Responses all{{}, forecast.norms, forecast.norms};
  Overlaps& joined = all.overlaps;
  joined.probed = joined.pair_scatter = joined.pair_errors = Array({0, count});
  joined.response = joined.response_error = joined.expected_scatter = joined.likeness.value = joined.likeness.error =
      std::vector<double>(count);
  std::vector<double> ratios(count);
  for (Index b = 0; b < length(by_band); ++b) {
    const LatePieces& pieces = forecast.pieces[b];
    const auto& [overlaps, means, norms] = by_band[b];
    for (const auto rows : {&Overlaps::data, &Overlaps::simulations, &Overlaps::templates, &Overlaps::lensing_scatter})
      pieces.add_columns(overlaps.*rows, count, joined.*rows);
    for (const auto values : {&Overlaps::response, &Overlaps::response_error, &Overlaps::expected_scatter})
      pieces.add_entries(overlaps.*values, joined.*values, pieces.weight.data());
    joined.has_own_simulations = overlaps.has_own_simulations;
    joined.twins.members = overlaps.twins.members;
    joined.twins.simulations = overlaps.twins.simulations;
    for (const auto rows : twin_arrays) {
      if (overlaps.twins.count() > 0) pieces.add_columns(overlaps.twins.*rows, count, joined.twins.*rows);
    }
    for (const auto values : {&Likeness::value, &Likeness::error})
      pieces.add_entries(overlaps.likeness.*values, joined.likeness.*values, pieces.weight.data());
    for (Index n = 0; n < length(pieces.members); ++n)
      ratios[pieces.members[n]] += pieces.weight[n] * means(n, n) / norms(n, n);
  }
  for (double& ratio : ratios) ratio = std::sqrt(ratio);
  scale_both_sides(ratios, all.means);
  return all;
}

}  // namespace

Responses responses_in_bands(const FullForecast& forecast, Forecaster& forecaster, Reporter& reporter) {
  ProjectedTemplates& templates = forecaster.templates();
  std::vector<Responses> by_band;
  for (const LatePieces& pieces : forecast.pieces) {
    by_band.push_back(responses_of(pieces.band->measurement.value(), pieces.late, pieces.norms,
                                   templates.betas(pieces.number, templates.biasing(), reporter),
                                   forecaster.late_terms(pieces.number)));
  }
  return forecaster.bands().size() > 1 ? joined_responses(forecast, by_band) : std::move(by_band.front());
}

Estimate estimate_of(const FullForecast& forecast, const std::vector<Shape>& shapes, Forecaster& forecaster,
                     Reporter& reporter) {
  return estimate_amplitudes(responses_in_bands(forecast, forecaster, reporter), forecast.summary.fisher, shapes);
}

Candidates candidates_for_probes(const FullForecast* forecast, const std::vector<Shape>& shapes, Forecaster& forecaster,
                                 Reporter& reporter) {
  const Band& band = forecaster.bands().front();
  const Index modes = length(band.bases.late_modes);
  std::array<std::vector<double>, 2> rows;
  const auto append = [&](bool is_spare, const double* row) {
    rows[is_spare].insert(rows[is_spare].end(), row, row + modes);
  };
  for (Index s = 0; forecast && s < length(shapes); ++s)
    append(shapes[s].is_in_scan, &forecast->summary.late_coefficients(s, 0));
  const Array templates = forecaster.templates().coefficients(without_maps(forecaster.templates().biasing()), reporter);
  for (Index n = 0; n < templates.extent(0); ++n) append(false, &templates(n, 0));
  Reporter silent;
  if (rows[1].empty()) rows[1] = forecaster.forecast({standard_shapes()}, false, silent).pieces.front().late.values();
  return {Array({length(rows[0]) / modes, modes}, rows[0]), Array({length(rows[1]) / modes, modes}, rows[1])};
}

void measure_templates(MapSummary& summary, Forecaster& forecaster, Reporter& reporter) {
  const Band& band = forecaster.bands().front();
  const Experiment& experiment = *band.bases.experiment;
  const ProjectedTemplates::Some all = forecaster.templates().all();
  const Array late = forecaster.templates().coefficients(all, reporter);
  const TemplateBetas betas = forecaster.templates().betas(0, all, reporter);
  const Array norms = multiply(late, betas.beta, Op::plain, Op::transposed);
  Array fisher(norms.shape());
  add_multiple(experiment.fsky / 6, norms.data(), fisher.data(), fisher.size());
  const Responses responses = responses_of(band.measurement.value(), late, norms, betas, forecaster.late_terms(0));
  Array means = responses.means;
  for (const Index map : betas.observed) {
    for (Index n = 0; n < length(all); ++n) means(n, map) = responses.overlaps.templates(map, n);
  }
  // A built-in template that is listed too stays out of the joint fit, and takes the result of the built-in one.
  std::vector<Shape> roles(all.size());
  const Index built_in = length(all) - length(forecaster.templates().listed());
  for (Index n = built_in; n < length(all); ++n)
    roles[n].is_in_scan = all[n]->name == lensing_name || all[n]->name == sources_name;
  JointFit joint = joint_fit(fisher, roles, &means);
  for (Index n = built_in; n < length(all); ++n) {
    if (!roles[n].is_in_scan) continue;
    const Index same = all[n]->name == lensing_name ? 0 : 1;
    const double scale = std::sqrt(norms(same, same) / norms(n, n));
    joint.sigma[n] = scale * joint.sigma[same];
    for (Index m = 0; m < length(all); ++m) joint.weights(n, m) = scale * joint.weights(same, m);
  }
  summary.templates = fit_amplitudes(responses, means, fisher, joint).estimate;
  summary.template_names.clear();
  for (const LateTemplate* one : all) summary.template_names.push_back(one->name);
}

void summarise_maps(MapSummary& summary, const FullForecast* forecast, Forecaster& forecaster, Reporter& reporter) {
  const Region region("summary");
  const Band& band = forecaster.bands().front();
  const Measurement& measurement = band.measurement.value();
  const PseudoInverse& inverse = band.matrices.inverse.value();
  if (forecast) remark_on_estimate(forecast->summary, measurement.calibration, forecaster.late_terms(0), reporter);
  // The templates are taken off at their stated amplitudes. Lensing's is 1, unless the input lists another.
  const ProjectedTemplates::Some biasing = forecaster.templates().biasing();
  Array amplitudes({1, length(biasing)});
  for (Index n = 0; n < length(biasing); ++n) amplitudes(0, n) = biasing[n]->amplitude;
  if (forecaster.templates().lists(lensing_name)) amplitudes(0, 0) = 0;
  const Array expected = multiply(amplitudes, forecaster.templates().betas(0, biasing, reporter).beta);
  summary.chi_squared = chi_squares(measurement.beta, &expected, band);
  summary.simulated_chi_squared = chi_squares(measurement.simulated_beta, nullptr, band);
  summary.degrees_of_freedom = inverse.rank();
  add_expected_chi_squared(band, summary);

  summary.coefficients = transposed(inverse.solve(transposed(measurement.beta)));
}

}  // namespace modal::detail
