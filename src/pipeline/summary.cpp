#include "pipeline/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/machine.hpp"
#include "estimator/statistics/effort.hpp"
#include "forecast/convergence.hpp"
#include "projection/costs.hpp"

namespace modal::detail {
namespace {

/// All rows of a short table, and an even choice from a long one.
std::vector<Index> rows_to_show(Index count) {
  constexpr Index most_rows = 24;
  std::vector<Index> rows(std::min(count, most_rows));
  for (Index row = 0; row < length(rows); ++row)
    rows[row] = count <= most_rows ? row : row * (count - 1) / (most_rows - 1);
  return rows;
}

std::size_t name_width(const std::vector<std::string>& names, std::size_t least = 12) {
  for (const std::string& name : names) least = std::max(least, std::min<std::size_t>(name.size(), 40));
  return least;
}

/// What follows the row of a shape that the bases serve poorly.
std::string mark(const Forecast& forecast, Index s) {
  if (!(forecast.fit_correlation[s] >= least_fit)) return "  <- not fitted: the figures are another shape's";
  if (doubt_of(forecast, s) > most_doubt)
    return fmt::format("  <- not converged: sigma is {:.0f}% in doubt", 100 * doubt_of(forecast, s));
  return forecast.late_share[s] >= least_late_share ? "" : "  <- not converged";
}

std::string with_error(double value, double sigma) {
  if (!std::isfinite(value) || !std::isfinite(sigma)) return "-";
  if (sigma >= 1e5 || sigma < 1e-5) return fmt::format("{:.3g} +- {:.3g}", value, sigma);
  const int decimals = std::clamp(2 - static_cast<int>(std::floor(std::log10(sigma))), 0, 8);
  return fmt::format("{0:.{2}f} +- {1:.{2}f}", value, sigma, decimals);
}

std::string describe_response(const Estimate& estimate, Index s) {
  if (std::isnan(estimate.response_error[s])) return fmt::format("fsky = {:.3g}", estimate.response[s]);
  return fmt::format("{:.3g} +- {:.1f}%", estimate.response[s],
                     100 * estimate.response_error[s] / estimate.response[s]);
}

std::string estimates_of_map(Index map, const MapSummary& summary, const Forecast* forecast) {
  const std::size_t width = name_width(forecast ? forecast->names : summary.template_names);
  std::string text;
  if (forecast) {
    const Estimate& estimate = forecast->estimate.value();
    text += fmt::format("\n{:<{}} {:>10} {:>13} {:>22} {:>14} {:>22} {:>16}", "shape", width, "raw fNL", "lensing bias",
                        "fNL less bias", "sigma's error", "jointly", "response");
    for (const Index s : rows_to_show(length(forecast->names))) {
      text +=
          fmt::format("\n{:<{}} {:>10.4g} {:>13.3g} {:>22} {:>13.1f}% {:>22} {:>16}",
                      forecast->names[s].substr(0, width), width, estimate.fnl(map, s), estimate.lensing_bias[s],
                      with_error(estimate.fnl(map, s) - estimate.lensing_bias[s], estimate.sigma[s]),
                      100 * estimate.sigma_error[s] / estimate.sigma[s],
                      with_error(estimate.fnl_joint(map, s) - estimate.lensing_bias_joint[s], estimate.sigma_joint[s]),
                      describe_response(estimate, s));
      text += mark(*forecast, s);
    }
    for (const Index s : rows_to_show(length(estimate.sigma_with_templates))) {
      text += fmt::format("\n{:<{}} less lensing and the templates: {}", forecast->names[s].substr(0, width), width,
                          with_error(estimate.fnl_with_templates(map, s) - estimate.lensing_bias_with_templates[s],
                                     estimate.sigma_with_templates[s]));
    }
  }
  for (Index t = 0; t < length(summary.template_names); ++t) {
    text += fmt::format("\namplitude of {}: {}", summary.template_names[t],
                        with_error(summary.templates.fnl_joint(map, t), summary.templates.sigma_joint[t]));
    if (length(summary.template_names) > 2)
      text += fmt::format(" with all templates free; alone {}",
                          with_error(summary.templates.fnl(map, t), summary.templates.sigma[t]));
  }
  if (!summary.chi_squared.empty()) {
    text += fmt::format("\nchi^2 of beta: {:.1f} for {} degrees of freedom", summary.chi_squared[map],
                        summary.degrees_of_freedom);
  }
  if (const std::optional<ExpectedChiSquared>& expected = summary.expected_chi_squared)
    text += fmt::format("; Gaussian skies give {}",
                        with_error(expected->mean, std::hypot(expected->scatter, expected->error_of_mean)));
  if (const std::vector<double>& others = summary.simulated_chi_squared; !others.empty()) {
    const auto is_higher = [&](double other) { return other > summary.chi_squared[map]; };
    text += fmt::format("; {} of {} simulations are higher", std::count_if(others.begin(), others.end(), is_higher),
                        others.size());
  }
  for (const Peak& peak : summary.peaks) {
    text +=
        fmt::format("\nhighest peak: {} at {:.2f} sigma; {:.2f} sigma after the look-elsewhere effect (p = {:.2g})",
                    forecast->names[peak.shape[map]], peak.local_sigma[map], peak.global_sigma[map], peak.p_value[map]);
  }
  return text;
}

}  // namespace

std::string summarise(const MapSummary& summary, const Forecast* forecast) {
  constexpr Index most_maps = 4;
  const Estimate& estimate = forecast ? forecast->estimate.value() : summary.templates;
  const Index simulations = summary.simulations;
  const std::string errors = simulations > 0 ? fmt::format("{} simulations, which leave a noise of up to {:.2f} sigma",
                                                           simulations, worst_noise(estimate))
                                             : "the forecast";
  std::string text;
  for (Index map = 0; map < std::min(most_maps, length(summary.files)); ++map) {
    text += fmt::format("\n{}, with errors from {}{}\n", summary.files[map], errors,
                        estimates_of_map(map, summary, forecast));
  }
  if (length(summary.files) > most_maps)
    text += fmt::format("({} of {} maps; the result file has all)\n", most_maps, summary.files.size());
  return text;
}

std::string summarise(const Projection& projection, Index late_modes) {
  std::string line = fmt::format("{} method", method_name(projection.method));
  if (projection.error_estimate) line += fmt::format(", estimated error {:.1e}", *projection.error_estimate);
  if (projection.rank > 0) line += fmt::format(", Gram matrix of rank {} of {}", projection.rank, late_modes);
  return line;
}

std::string summarise(const Forecast& forecast) {
  constexpr Index most_correlations = 10;
  const Index count = length(forecast.names);
  const std::vector<Index> rows = rows_to_show(count);
  const std::size_t width = name_width(forecast.names);
  const auto name = [&](Index s) { return fmt::format("\n{:<{}}", forecast.names[s].substr(0, width), width); };

  std::string text = fmt::format("\n{:<{}} {:>10} {:>19} {:>9} {:>13} {:>13} {:>8} {:>9}", "shape", width, "sigma(fNL)",
                                 "optimal", "lensed", "marginalised", "lensing bias", "fit", "captured");
  for (const Index s : rows) {
    const std::string optimal =
        fmt::format("{:.4g} +- {:.1g}", forecast.sigma_optimal[s], forecast.sigma_optimal_error[s]);
    text += name(s) + fmt::format(" {:>10.4g} {:>19} {:>9.4g} {:>13.4g} {:>13.3g} {:>7.2f}% {:>8.1f}%",
                                  forecast.sigma[s], optimal, forecast.sigma_lensed[s], forecast.sigma_marginalised[s],
                                  forecast.lensing_bias[s], 100 * forecast.fit_correlation[s],
                                  100 * forecast.late_share[s]);
    text += mark(forecast, s);
  }
  if (length(rows) < count) text += fmt::format("\n({} of {} shapes; the result file has all)", rows.size(), count);
  if (count > 1 && count <= most_correlations) {
    text += "\n\ncorrelations";
    for (Index a = 0; a < count; ++a) {
      text += name(a);
      for (Index b = 0; b <= a; ++b) text += fmt::format(" {:>6.2f}", forecast.correlation(a, b));
    }
  }
  return text + "\n";
}

std::string summarise_templates(const Forecast& forecast) {
  const std::size_t width = name_width(forecast.names, 15);
  std::string text = fmt::format("{:<{}}", "bias / sigma", width);
  std::string shares = fmt::format("\n{:<{}}", "captured", width);
  std::vector<std::size_t> widths;
  for (Index x = 0; x < length(forecast.template_names); ++x) {
    const double share = forecast.template_share[x];
    widths.push_back(name_width({forecast.template_names[x]}, 9));
    text += fmt::format(" {:>{}}", forecast.template_names[x].substr(0, widths[x]), widths[x]);
    shares += fmt::format(" {:>{}}", std::isnan(share) ? "-" : fmt::format("{:.1f}%", 100 * share), widths[x]);
  }
  text += fmt::format(" {:>9} {:>21}", "sum", "sigma with templates");
  for (const Index s : rows_to_show(length(forecast.names))) {
    text += fmt::format("\n{:<{}}", forecast.names[s].substr(0, width), width);
    double sum = 0;
    for (Index x = 0; x < length(widths); ++x) {
      sum += forecast.template_bias(x, s) / forecast.sigma[s];
      text += fmt::format(" {:>{}.3g}", forecast.template_bias(x, s) / forecast.sigma[s] + 0.0, widths[x]);
    }
    text += fmt::format(" {:>9.3g} {:>21.4g}", sum, forecast.sigma_with_templates[s]);
  }
  return text + shares + "\n";
}

std::string summarise_end(const std::string& output, double seconds) {
  return fmt::format("wrote {} after {}, with a peak memory of {}", output, format_seconds(seconds),
                     format_bytes(peak_memory_bytes()));
}

}  // namespace modal::detail
