#include "bands/template_fits.hpp"

#include <algorithm>
#include <cmath>

#include "bands/estimates.hpp"
#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "estimator/statistics/amplitudes.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// Returns the symmetric matrix with the blocks a and c on its diagonal, and b above it.
Array bordered(const Array& a, const Array& b, const Array& c) {
  const Index first = a.extent(0);
  Array whole({first + c.extent(0), first + c.extent(0)});
  for (Index i = 0; i < whole.extent(0); ++i) {
    for (Index j = i; j < whole.extent(0); ++j)
      whole(i, j) = whole(j, i) = j < first ? a(i, j) : i < first ? b(i, j - first) : c(i - first, j - first);
  }
  return whole;
}

/// Returns the shapes' pieces and norms, with the listed templates as further shapes that the first band holds whole.
FullForecast with_templates_as_shapes(const FullForecast& full, Forecaster& forecaster, Reporter& reporter) {
  ProjectedTemplates& templates = forecaster.templates();
  const Array& late = templates.listed_coefficients(reporter);
  const Array own = templates.held_norms(reporter);
  const Index shapes = full.norms.extent(0);
  const bool fits_any =
      std::any_of(templates.listed().begin(), templates.listed().end(), [](const auto& one) { return one.error > 0; });
  FullForecast all{{}, full.pieces, {}};
  Array crossed({late.extent(0), shapes});
  for (const LatePieces& pieces : full.pieces) {
    if (pieces.number > 0 && !fits_any) break;
    pieces.add_columns(
        multiply(templates.held_betas(pieces.number, reporter), pieces.late, Op::transposed, Op::transposed), shapes,
        crossed);
  }
  all.norms = bordered(full.norms, transposed(crossed), own);

  if (all.pieces.front().number > 0)
    all.pieces.insert(all.pieces.begin(),
                      LatePieces{{}, 0, &forecaster.bands().front(), Array({0, late.extent(1)}), Array({0, 0}), {}});
  LatePieces& first = all.pieces.front();
  first.norms = bordered(first.norms, multiply(first.late, templates.held_betas(0, reporter)), own);
  std::vector<double> rows = first.late.values();
  rows.insert(rows.end(), late.values().begin(), late.values().end());
  first.late = Array({first.norms.extent(0), late.extent(1)}, std::move(rows));
  for (Index x = 0; x < late.extent(0); ++x) {
    first.members.push_back(shapes + x);
    first.weight.push_back(1);
  }
  return all;
}

/// Puts the mean that each listed template gives into its column. `overlaps` has the rows of the biasing templates.
Array with_template_means(Array means, const Array& overlaps) {
  const Index count = means.extent(0);
  const Index listed = overlaps.extent(0) - 1;
  for (Index n = 0; n < listed * count; ++n)
    means(n % count, count - listed + n / count) = overlaps(1 + n / count, n % count);
  return means;
}

struct TemplateFit {
  JointFit joint;  ///< of each shape with the templates that are not fixed; its sigma is the sky's part alone
  std::vector<double> of_priors;  ///< the part of each sigma that the priors add
};

/// `means` must be scaled so that the statistics have the covariance `fisher`.
TemplateFit fit_with_templates(const Array& fisher, const Array& means, const std::vector<LateTemplate>& listed) {
  const Index count = fisher.extent(0);
  const Index shapes = count - length(listed);
  std::vector<Shape> roles(count);
  std::vector<double> precisions(count);
  std::vector<Index> loose;
  for (Index n = 0; n < count; ++n) {
    roles[n].is_in_scan = n < shapes || listed[n - shapes].error == 0;
    if (roles[n].is_in_scan) continue;
    loose.push_back(n);
    precisions[n] = std::pow(std::max(listed[n - shapes].error, 1e-100), -2);
  }
  TemplateFit fit{joint_fit(fisher, roles, &means, precisions), std::vector<double>(shapes)};
  for (Index s = 0; s < shapes; ++s) {
    if (!std::isfinite(fit.joint.sigma[s])) continue;
    loose.push_back(s);
    double variance = 0;
    for (const Index b : loose) {
      double shift = 0;
      for (const Index a : loose) {
        variance += fit.joint.weights(s, a) * fit.joint.weights(s, b) * fisher(a, b) / (fisher(a, a) * fisher(b, b));
        shift += fit.joint.weights(s, a) * means(a, b) / means(a, a);
      }
      if (precisions[b] > 0) fit.of_priors[s] = std::hypot(fit.of_priors[s], shift / std::sqrt(precisions[b]));
    }
    fit.joint.sigma[s] = std::sqrt(variance);
    loose.pop_back();
  }
  return fit;
}

/// A bias is the overlap over the norm, of the whole shape where the forecast has sampled that, and else of its held
/// part.
Array forecast_biases(const FullForecast& full, const Array& held, const std::vector<LateTemplate>& listed) {
  Array biases({length(listed), full.norms.extent(0)});
  for (Index x = 0, row = 1; x < length(listed); row += listed[x++].is_map() ? 0 : 1) {
    const bool is_whole = !listed[x].is_map() && !full.with_templates.empty() && row < full.with_templates.extent(0);
    for (Index s = 0; s < biases.extent(1); ++s)
      biases(x, s) = listed[x].amplitude *
                     (is_whole ? full.with_templates(row, s) * full.summary.late_share[s] : held(1 + x, s)) /
                     full.norms(s, s);
  }
  return biases;
}

/// `gains` holds the Fisher information of each shape and template over its norm.
void add_to_estimate(const FullForecast& all, const Array& fisher, const std::vector<double>& gains,
                     Forecaster& forecaster, Estimate& estimate, Reporter& reporter) {
  const std::vector<LateTemplate>& listed = forecaster.templates().listed();
  const Responses responses = responses_in_bands(all, forecaster, reporter);
  const Array means = with_template_means(responses.means, responses.overlaps.templates);
  Array scaled = means;
  for (Index n = 0; n < scaled.size(); ++n) scaled.data()[n] *= gains[n / length(gains)];
  const TemplateFit fit = fit_with_templates(fisher, scaled, listed);
  const auto [found, biases, left] = fit_amplitudes(responses, means, fisher, fit.joint);

  const Index shapes = length(estimate.sigma);
  estimate.template_bias = Array({length(listed), shapes});
  estimate.fnl_with_templates = with_columns(found.fnl_joint, shapes);
  for (Index s = 0; s < shapes; ++s) {
    for (Index x = 0; x < length(listed); ++x) {
      estimate.template_bias(x, s) = listed[x].amplitude * biases(1 + x, s);
      for (Index map = 0; map < found.fnl.extent(0); ++map)
        estimate.fnl_with_templates(map, s) -= listed[x].amplitude * left(1 + x, s);
    }
    estimate.sigma_with_templates.push_back(std::hypot(found.sigma_joint[s], fit.of_priors[s]));
    estimate.lensing_bias_with_templates.push_back(forecaster.templates().lists(lensing_name) ? 0 : left(0, s));
  }
}

}  // namespace

void check_templates(Forecaster& forecaster, Reporter& reporter) {
  const std::vector<LateTemplate>& listed = forecaster.templates().listed();
  if (listed.empty()) return;
  const Region region("templates");
  const Array norms = forecaster.templates().held_norms(reporter);
  const std::vector<double> shares = forecaster.templates().held_shares(forecaster.late_terms(0), reporter);
  for (Index x = 0; x < length(listed); ++x) {
    const LateTemplate& one = listed[x];
    if (!(norms(x, x) > 0 && std::isfinite(norms(x, x))))
      refuse("the template {}: its bispectrum is {}", one.name,
             norms(x, x) == 0 ? "0 on every triangle" : "too large to be squared");
    const double strength =
        std::abs(one.amplitude) * std::sqrt(norms(x, x) * forecaster.bands().front().bases.experiment->fsky / 6);
    if (strength > 1000) {
      reporter.warn(fmt::format(
          "the template {}: at its amplitude of {:g} it would be seen at {:.2g} sigma; check that and its units",
          one.name, one.amplitude, strength));
    }
    if (one.error > 0 && shares[x] < 0.9 * one.fit_share) {
      reporter.warn(fmt::format(
          "the template {}: the late basis holds only {:.0f}% of it, so its amplitude is less precise than it could be",
          one.name, 100 * shares[x]));
    }
    for (Index y = 0; y < x; ++y) {
      const double correlation = norms(x, y) / std::sqrt(norms(x, x)) / std::sqrt(norms(y, y));
      if (!one.is_free() || !listed[y].is_free() || std::abs(correlation) < 1 - 1e-6) continue;
      reporter.warn(
          fmt::format("the templates {} and {} are equal but for a factor, and both are free, so only their sum is "
                      "fitted; drop one, or give it an error",
                      listed[y].name, one.name));
    }
  }
}

void add_templates(FullForecast& full, Forecaster& forecaster, Reporter& reporter) {
  ProjectedTemplates& templates = forecaster.templates();
  const std::vector<LateTemplate>& listed = templates.listed();
  if (listed.empty()) return;
  const Region region("templates");
  Forecast& forecast = full.summary;
  const Index shapes = length(forecast.names);
  const FullForecast all = with_templates_as_shapes(full, forecaster, reporter);
  Array overlaps;
  for (const LatePieces& pieces : all.pieces) {
    pieces.add_columns(multiply(templates.betas(pieces.number, templates.biasing(), reporter).beta, pieces.late,
                                Op::plain, Op::transposed),
                       all.norms.extent(0), overlaps);
  }
  std::vector<double> gains = forecast.depth_gain;
  for (const double gain : forecaster.late_terms(0).depth_gain(templates.listed_coefficients(reporter)))
    gains.push_back(gain);
  std::vector<double> roots(gains.size());
  for (Index n = 0; n < length(gains); ++n)
    roots[n] = std::sqrt(gains[n] *= forecaster.bands().front().bases.experiment->fsky / 6);
  Array fisher = all.norms;
  Array means = with_template_means(all.norms, overlaps);
  for (Array* matrix : {&fisher, &means}) scale_both_sides(roots, *matrix);

  const TemplateFit fit = fit_with_templates(fisher, means, listed);
  for (Index s = 0; s < shapes; ++s)
    forecast.sigma_with_templates.push_back(std::hypot(fit.joint.sigma[s], fit.of_priors[s]));
  for (Index x = 0; x < length(listed); ++x) {
    forecast.template_names.push_back(listed[x].name);
    forecast.template_sigma.push_back(1 / std::sqrt(fisher(shapes + x, shapes + x)));
  }
  forecast.template_bias = forecast_biases(full, overlaps, listed);
  forecast.template_share = forecaster.templates().held_shares(forecaster.late_terms(0), reporter);
  if (forecast.estimate) add_to_estimate(all, fisher, gains, forecaster, *forecast.estimate, reporter);
}

}  // namespace modal::detail
