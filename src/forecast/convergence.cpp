#include "forecast/convergence.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "projection/common/error_gauge.hpp"

namespace modal::detail {
namespace {

/// Warns once of all the shapes whose score is below `least`. `complaint` has a field for the worst score, and may have
/// one for the advice that suits the worst shape's band.
void warn_of_low(const std::vector<double>& scores, double least, const Forecast& forecast,
                 const std::vector<const BandBases*>& bands, const char* complaint, Reporter& reporter) {
  const Index count = std::count_if(scores.begin(), scores.end(), [=](double score) { return !(score >= least); });
  if (count == 0) return;
  const Index worst = std::min_element(scores.begin(), scores.end()) - scores.begin();
  const std::string others = count > 1 ? fmt::format(" (the worst of {} such shapes)", count) : "";
  reporter.warn(fmt::format("{}{}: ", forecast.names[worst], others) +
                fmt::format(fmt::runtime(complaint), 100 * std::abs(scores[worst]), bands[worst]->rules().advice));
}

}  // namespace

void warn_of_poor_bases(const Forecast& forecast, std::vector<double> sampling_error,
                        const std::vector<const BandBases*>& bands, Reporter& reporter) {
  warn_of_low(forecast.fit_correlation, least_fit, forecast, bands,
              "the primordial basis fits the shape with a correlation of only {:.1f}%, so its figures are those of "
              "another shape; raise primordial.modes, or {}",
              reporter);
  const auto warn_of_doubts = [&](std::vector<double> doubts, double most, const char* complaint) {
    for (double& doubt : doubts) doubt = std::isnan(doubt) ? 0 : -doubt;
    warn_of_low(doubts, -most, forecast, bands, complaint, reporter);
  };
  // A shape that the basis cannot fit has had its warning.
  for (Index s = 0; s < length(sampling_error); ++s)
    sampling_error[s] = forecast.fit_correlation[s] >= least_fit ? sampling_error[s] : 0;
  warn_of_doubts(
      sampling_error, most_sampling_error,
      "the sampled method may have left an error of {:.1f}% in its bispectrum, which moves fNL by that part of "
      "sigma; list it in a new run, or lower tolerance");
  if (std::all_of(forecast.late_share.begin(), forecast.late_share.end(), [](double x) { return std::isnan(x); }))
    return;
  warn_of_low(forecast.late_share, least_late_share, forecast, bands,
              "the late basis captures only {:.1f}% of the signal, so sigma is too high; raise late.modes, or {}",
              reporter);
  warn_of_doubts(forecast.doubt_of_modes, most_doubt,
                 "sigma is {:.1f}% in doubt, since the primordial modes hold only part of the shape; raise "
                 "primordial.modes, or list it in a new run with bases: auto");
  warn_of_doubts(
      forecast.doubt_of_radii, most_doubt,
      "sigma is {:.1f}% in doubt, going by that from every second radius; raise radial.refine, or set bases: auto");
  const auto is_cut = [](const BandBases* band) { return band->fraction_below_kmax < 0.96; };
  if (const auto cut = std::find_if(bands.begin(), bands.end(), is_cut); cut != bands.end()) {
    reporter.warn(
        fmt::format("kmax = {:.3g} /Mpc leaves about {:.0f}% of the signal of a squeezed shape, so sigma is "
                    "too high; raise primordial.kmax",
                    (*cut)->kmax, 100 * (*cut)->fraction_below_kmax));
  }
}

std::vector<double> doubt_of_modes(const Array& norms, const std::vector<double>& with_half,
                                   const std::vector<double>& fit_correlation) {
  // A sharp shape, which the fit misses by 1% or more, converges so slowly that twice the last change may be left. A
  // smooth one converges fast. No more is left than the fit misses.
  std::vector<double> doubts(fit_correlation.size());
  for (Index s = 0; s < length(doubts); ++s) {
    const double factor = std::clamp(200 * (1 - fit_correlation[s]), 0.5, 2.0);
    doubts[s] = std::min(factor * std::abs(with_half[s] / std::sqrt(norms(s, s)) - 1),
                         std::sqrt(1 - std::pow(fit_correlation[s], 2)));
  }
  return doubts;
}

std::vector<double> doubt_of_radii(std::vector<double> agreement, Index radii) {
  // From the default count on, half the radii have over ten times the error of all. Fewer may both miss the same.
  const double factor = radii >= 216 ? 1.0 / 8 : 2.0 / 3;
  for (double& value : agreement) value = factor * (1 - value);
  return agreement;
}

double doubt_of(const Forecast& forecast, Index shape) {
  return std::fmax(0.0, std::fmax(forecast.doubt_of_modes[shape], forecast.doubt_of_radii[shape]));
}

void warn_of_tilt(const Forecast& forecast, const std::vector<double>& changes, Reporter& reporter) {
  const auto worst =
      std::max_element(changes.begin(), changes.end(), [](double a, double b) { return std::abs(a) < std::abs(b); });
  if (!(std::abs(*worst) > 0.03)) return;
  reporter.warn(fmt::format(
      "{}: sigma would be {:.0f}% {} with tilt: amplitude, since the default tilt also stretches a triangle's "
      "sides and changes its angles; give the shape tilt: amplitude, or tilt: true to keep this one",
      forecast.names[worst - changes.begin()], 100 * std::abs(*worst), *worst > 0 ? "higher" : "lower"));
}

void check_table_grid(const std::string& file, const Array& fisher, Reporter& reporter) {
  const double of_sigma = std::abs(std::sqrt(fisher(0, 0) / fisher(1, 1)) - 1);
  const double difference = std::sqrt(std::max(0.0, 1 + (fisher(1, 1) - 2 * fisher(0, 1)) / fisher(0, 0)));
  if (of_sigma < 0.01 && difference < 0.03) return;
  reporter.warn(
      fmt::format("{}: its grid may limit the result: with every second point, sigma moves by {:.1f}% and the "
                  "bispectrum, on which the lensing bias depends, by {:.1f}%; tabulate it more finely",
                  file, 100 * of_sigma, 100 * difference));
}

}  // namespace modal::detail
