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
                fmt::format(fmt::runtime(complaint), 100 * scores[worst]));
}

}  // namespace

void warn_of_poor_bases(const Forecast& forecast, const Setup& setup, Reporter& reporter) {
  const std::string or_carrier = setup.has_carrier() ? ", or choose a carrier nearer to its frequency"
                                                     : ", or for a fast oscillation make a new run with carrier: auto";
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
  if (setup.share_below_kmax < 0.96) {
    reporter.warn(
        fmt::format("kmax = {:.3g} /Mpc leaves about {:.0f}% of the signal of a squeezed shape, so sigma is "
                    "too high; raise primordial.kmax",
                    setup.kmax, 100 * setup.share_below_kmax));
  }
}

void warn_of_few_radii(const Forecast& forecast, const std::vector<double>& agreement, Reporter& reporter) {
  warn_of_low(agreement, 0.9, forecast.names,
              "sigma agrees to only {:.0f}% with that from every second radius, so the radii may be too few; raise "
              "radial.refine",
              reporter);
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
