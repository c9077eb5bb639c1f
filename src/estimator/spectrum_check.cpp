#include "estimator/spectrum_check.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"

namespace modal::detail {
namespace {

const char* likely_cause(double lowest_band, double highest_band) {
  const auto is_off = [](double power) { return power > 3 || power < 1 / 3.0; };
  if (is_off(lowest_band) && !is_off(highest_band / lowest_band)) return "check maps.units";
  if (lowest_band < 0.4 && highest_band > 2 * lowest_band)
    return "is the order of its pixels stated wrongly? Set maps.ordering";
  if (highest_band > 1.2 * lowest_band) {
    return "it may have more noise or a narrower beam than the experiment's keys say, or no pixel window";
  }
  if (highest_band < 0.8 * lowest_band) return "it may have a wider beam or less noise than the experiment's keys say";
  return "check its units and calibration, and that foregrounds are masked";
}

}  // namespace

std::vector<BandPower> band_powers(const Setup& setup, const WhitenedSky& sky, Index channel, double least_modes) {
  const MultipoleOrder order{multipoles_of(setup.channels).end - 1};
  std::vector<double> sums(order.lmax + 1);
  for (Index m = 0; m <= order.lmax; ++m) {
    for (Index l = m; l <= order.lmax; ++l) {
      sums[l] += (m > 0 ? 2 : 1) * std::norm(std::complex<double>(sky[channel * order.count() + order(l, m)]));
    }
  }
  const Channel& own = setup.channels[channel];
  std::vector<BandPower> bands;
  for (Index l = own.lmin; l <= own.lmax; ++l) {
    if (setup.total.between(own.field, own.field)[l] >= drowned_variance / 2) continue;
    const bool is_full =
        !bands.empty() && bands.back().modes >= least_modes && 4 * l > 5 * bands.back().multipoles.begin;
    if (bands.empty() || (is_full && static_cast<double>((own.lmax + 1) * (own.lmax + 1) - l * l) >= least_modes))
      bands.push_back({{l, l}, 0, 0});
    bands.back().multipoles.end = l + 1;
    bands.back().power += sums[l];
    bands.back().modes += static_cast<double>(2 * l + 1);
  }
  for (BandPower& band : bands) band.power /= band.modes;
  return bands;
}

void check_spectrum(const Observer& observer, const WhitenedSky& sky, const std::string& file, Reporter& reporter) {
  const Setup& setup = observer.setup();
  for (Index channel = 0; channel < length(setup.channels); ++channel) {
    const Field field = setup.channels[channel].field;
    const double fsky = observer.fsky()[field];
    std::vector<BandPower> bands = band_powers(setup, sky, channel, 400 / fsky);
    if (bands.empty()) continue;
    // Filling restores the large scales in part, and the small ones not at all. Noise has no pixel window to divide
    // out.
    const auto distance = [&](const BandPower& band) {
      const double most = std::pow(observer.window(field, band.multipoles.end - 1), -2);
      const double allowed = (fsky < 1 && field == polarisation ? 0.7 : 0.2) + 5 * std::sqrt(2 / (fsky * band.modes));
      return std::max(std::log(band.power / most), std::log(fsky / band.power)) / allowed;
    };
    const auto describe = [&](const BandPower& band) {
      return fmt::format("{}: the power of {} is {:.3g} times the model's at l = {} to {}", file, letter(field),
                         band.power / fsky, band.multipoles.begin, band.multipoles.end - 1);
    };
    const auto [weakest, strongest] =
        std::minmax_element(bands.begin(), bands.end(), [](const auto& a, const auto& b) { return a.power < b.power; });
    if (!std::isfinite(weakest->power + strongest->power) || weakest->power > 100 || strongest->power < 0.01 * fsky) {
      refuse("{}; check maps.units", describe(bands.front()));
    }
    const BandPower& worst = distance(*weakest) > distance(*strongest) ? *weakest : *strongest;
    if (distance(worst) <= 1) continue;
    reporter.warn(fmt::format("{}, so fNL and its error are in doubt; {}", describe(worst),
                              likely_cause(bands.front().power / fsky, bands.back().power / fsky)));
  }
}

}  // namespace modal::detail
