#include "forecast/convergence.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace modal::detail {
namespace {

/// One warning for all the shapes whose score is below `least`. `complaint` has a field for the worst score.
void warn_of_low(const std::vector<double>& scores, double least, const std::vector<std::string>& names,
                 const std::string& complaint, Reporter& reporter) {
  const Index count = std::count_if(scores.begin(), scores.end(), [=](double score) { return !(score >= least); });
  if (count == 0) return;
  const Index worst = std::min_element(scores.begin(), scores.end()) - scores.begin();
  const std::string others = count > 1 ? fmt::format(" (the worst of {} such shapes)", count) : "";
  reporter.warn(fmt::format("{}{}: ", names[worst], others) +
                fmt::format(fmt::runtime(complaint), 100 * std::abs(scores[worst])));
}

/// The same for doubts, which are NaN where they were not tested.
void warn_of_doubts(std::vector<double> doubts, const std::vector<std::string>& names, const std::string& complaint,
                    Reporter& reporter) {
  for (double& doubt : doubts) doubt = std::isnan(doubt) ? 0 : -doubt;
  warn_of_low(doubts, -most_doubt, names, complaint, reporter);
}

}  // namespace

void warn_of_poor_bases(const Forecast& forecast, const BandBases& bases, Reporter& reporter) {
  const std::string or_carrier = std::string(", or ") + bases.rules().advice;
  warn_of_low(forecast.fit_correlation, least_fit, forecast.names,
              "the primordial basis fits the shape with a correlation of only {:.1f}%, so its figures are those of "
              "another shape; raise primordial.modes" +
                  or_carrier,
              reporter);
  if (std::all_of(forecast.late_share.begin(), forecast.late_share.end(), [](double x) { return std::isnan(x); }))
    return;
  warn_of_low(forecast.late_share, least_late_share, forecast.names,
              "the late basis captures only {:.1f}% of the signal, so sigma is too high; raise late.modes" + or_carrier,
              reporter);
  warn_of_doubts(
      forecast.doubt_of_modes, forecast.names,
      bases.carrier() > 0
          ? "sigma is {:.1f}% in doubt, since the bands hold only part of the shape; list it in a new run with bases: "
            "auto"
          : "sigma is {:.1f}% in doubt, going by that from half the primordial modes; raise primordial.modes, or "
            "set bases: auto",
      reporter);
  warn_of_doubts(
      forecast.doubt_of_radii, forecast.names,
      "sigma is {:.1f}% in doubt, going by that from every second radius; raise radial.refine, or set bases: auto",
      reporter);
  if (bases.fraction_below_kmax < 0.96) {
    reporter.warn(
        fmt::format("kmax = {:.3g} /Mpc leaves about {:.0f}% of the signal of a squeezed shape, so sigma is "
                    "too high; raise primordial.kmax",
                    bases.kmax, 100 * bases.fraction_below_kmax));
  }
}

std::vector<double> doubt_of_modes(const std::vector<double>& norms, const std::vector<double>& with_half,
                                   const std::vector<double>& fit_correlation) {
  // A sharp shape, which the fit misses by 1% or more, converges so slowly that twice the last change may be left. A
  // smooth one converges fast. No more is left than the fit misses.
  std::vector<double> doubts(norms.size());
  for (std::size_t s = 0; s < norms.size(); ++s) {
    const double factor = std::clamp(200 * (1 - fit_correlation[s]), 0.5, 2.0);
    doubts[s] =
        std::min(factor * std::abs(with_half[s] / norms[s] - 1), std::sqrt(1 - std::pow(fit_correlation[s], 2)));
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

void check_table_grids(const std::vector<Shape>& shapes, const std::map<Index, Shape>& coarser,
                       const std::function<Array(const std::vector<Shape>&, Reporter&)>& fisher, Reporter& reporter) {
  for (const auto& [number, coarse] : coarser) {
    Reporter silent;
    const Array both = fisher({shapes[number], coarse}, silent);
    const double of_sigma = std::abs(std::sqrt(both(0, 0) / both(1, 1)) - 1);
    const double difference = std::sqrt(std::max(0.0, 1 + (both(1, 1) - 2 * both(0, 1)) / both(0, 0)));
    if (of_sigma < 0.01 && difference < 0.03) continue;
    reporter.warn(
        fmt::format("{}: its grid may limit the result: with every second point, sigma moves by {:.1f}% and the "
                    "bispectrum, on which the lensing bias depends, by {:.1f}%; tabulate it more finely",
                    coarse.name, 100 * of_sigma, 100 * difference));
  }
}

}  // namespace modal::detail
