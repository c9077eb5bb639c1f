#include "estimator/sky/spectrum_check.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "harmonics/healpix.hpp"

namespace modal::detail {
namespace {

constexpr const char* bright_regions = "it has bright regions, such as the Galaxy or sources, that are not masked";

const char* likely_cause(double lowest_bin, double highest_bin) {
  const auto is_off = [](double power) { return power > 3 || power < 1 / 3.0; };
  if (is_off(lowest_bin) && !is_off(highest_bin / lowest_bin)) return "check maps.units";
  if (lowest_bin < 0.4 && highest_bin > 2 * lowest_bin)
    return "is the order of its pixels stated wrongly? Set maps.ordering";
  if (highest_bin > 1.2 * lowest_bin) {
    return "it may have more noise or a narrower beam than the experiment's keys say, or no pixel window";
  }
  if (highest_bin < 0.8 * lowest_bin) return "it may have a wider beam or less noise than the experiment's keys say";
  return "check its units and calibration, and that foregrounds are masked";
}

std::string describe(const SkyPower& sky, Field field, const PowerBin& bin, const char* reference) {
  return fmt::format("{}: the power of {} is {:.3g} times the {} at l = {} to {}", sky.file, letter(field), bin.power,
                     reference, bin.multipoles.begin, bin.multipoles.end - 1);
}

std::string mask_advice(Field field) {
  return fmt::format("{}; set experiment.{}.mask", bright_regions, letter(field));
}

/// Returns the cause of a wrong power if the file or the bins show it plainly, and else nothing. Each bin's power is
/// over that of a whole sky.
std::string plain_cause(const Observer& observer, const SkyPower& sky, Index x, const std::vector<PowerBin>& bins) {
  const auto is_noise = [&](const PowerBin& bin) {
    double noise = 0;
    for (Index l = bin.multipoles.begin; l < bin.multipoles.end; ++l)
      noise += static_cast<double>(2 * l + 1) * observer.noise_fraction(x, l);
    const auto [low, high] = bin.multipoles;
    const double ratio = bin.power * static_cast<double>(high * high - low * low) / noise;
    return ratio > 0.4 && ratio < 2.5;
  };
  if (bins.front().power < 0.5 && std::all_of(bins.begin(), bins.end(), is_noise))
    return "it seems to hold the noise alone, but every map and simulation needs the CMB's signal too";
  return sky.advice;
}

/// The bins' power over the expected one, with the modes that count for its scatter.
std::vector<PowerBin> power_ratios(const Observer& observer, const SkyPower& sky, const ExpectedPower& expected,
                                   Index x) {
  const double fsky = observer.fsky()[observer.experiment().fields[x].field];
  std::vector<PowerBin> bins = binned_power(observer.experiment(), sky.power, x, 400 / fsky);
  const std::vector<PowerBin> theirs = binned_power(observer.experiment(), expected.power, x, 400 / fsky);
  for (std::size_t n = 0; n < bins.size(); ++n) {
    bins[n].power /= theirs[n].power;
    bins[n].modes *= fsky / (1 + (expected.simulations > 0 ? 1 / static_cast<double>(expected.simulations) : 0));
  }
  return bins;
}

/// Returns the fraction of the pairs of neighbouring pixels in which exactly one is masked.
double fraction_of_edges(const Mask& mask, const Geometry& geometry) {
  if (!geometry.is_car()) return mask.empty() ? 0 : roughness(Pixels(mask.begin(), mask.end()), false);
  double edges = 0;
  for (Index n = geometry.car.points; n < length(mask); ++n)
    edges += (mask[n] != mask[n - 1] ? 0.5 : 0) + (mask[n] != mask[n - geometry.car.points] ? 0.5 : 0);
  return edges / static_cast<double>(geometry.pixels());
}

/// Fits the logarithms of the ratios by a constant and by what the other value of maps.pixel_window would change.
bool has_other_window(const Observer& observer, const std::vector<PowerBin>& ratios) {
  const Field field = observer.experiment().fields.front().field;
  const Index lmax = observer.order().lmax;
  const bool is_assumed = observer.has_pixel_window();
  const Geometry& geometry = observer.geometry();
  const std::vector<double> window = isotropic_windows(geometry, lmax)[field];
  double weights = 0;
  double x_sum = 0;
  double y_sum = 0;
  double xx_sum = 0;
  double xy_sum = 0;
  for (const PowerBin& bin : ratios) {
    double x = 0;
    for (Index l = bin.multipoles.begin; l < bin.multipoles.end; ++l) {
      // Noise has no window.
      const double modelled = observer.noise_fraction(0, l);
      const double plain = modelled * std::pow(observer.experiment().instruments[field].window_at(l), 2);
      const double noise = plain / (1 - modelled + plain);
      x += (is_assumed ? -1 : 1) * std::log(noise + (1 - noise) * window[l] * window[l]);
    }
    x /= static_cast<double>(bin.multipoles.size());
    // No model is known to better than a per cent.
    const double weight = 1 / (2 / bin.modes + 1e-4);
    const double y = std::log(bin.power);
    weights += weight;
    x_sum += weight * x;
    y_sum += weight * y;
    xx_sum += weight * x * x;
    xy_sum += weight * x * y;
  }
  const double information = xx_sum - x_sum * x_sum / weights;
  const double amplitude = (xy_sum - x_sum * y_sum / weights) / information;
  const double error = 1 / std::sqrt(information);
  if (!(amplitude > std::max(0.5, 3.3 * error) && amplitude < 1.3 + 3 * error)) return false;
  // The edges of a mask bring down power from above lmax, which the simulations lack.
  const double edges = fraction_of_edges(observer.mask(field), geometry) / std::sqrt(observer.pixel_area());
  return !is_assumed || amplitude > 3.3 * std::hypot(error, 6 * edges / static_cast<double>(lmax));
}

}  // namespace

Array power_of(const Experiment& experiment, const WhitenedSky& sky) {
  const MultipoleOrder order{experiment.lmax()};
  Array power({length(experiment.fields), order.lmax + 1});
  for (Index x = 0; x < power.extent(0); ++x) {
    for (Index m = 0; m <= order.lmax; ++m) {
      for (Index l = m; l <= order.lmax; ++l) {
        power(x, l) += (m > 0 ? 2 : 1) * std::norm(std::complex<double>(sky[x * order.count() + order(l, m)])) /
                       static_cast<double>(2 * l + 1);
      }
    }
  }
  return power;
}

std::vector<PowerBin> binned_power(const Experiment& experiment, const Array& power, Index x, double least_modes) {
  const ObservedField& own = experiment.fields[x];
  std::vector<PowerBin> bins;
  for (Index l = own.lmin; l <= own.lmax; ++l) {
    if (experiment.total.between(own.field, own.field)[l] >= drowned_variance / 2) continue;
    const bool is_full = !bins.empty() && bins.back().modes >= least_modes && 4 * l > 5 * bins.back().multipoles.begin;
    if (bins.empty() || (is_full && static_cast<double>((own.lmax + 1) * (own.lmax + 1) - l * l) >= least_modes))
      bins.push_back({{l, l}, 0, 0});
    bins.back().multipoles.end = l + 1;
    bins.back().power += static_cast<double>(2 * l + 1) * power(x, l);
    bins.back().modes += static_cast<double>(2 * l + 1);
  }
  for (PowerBin& bin : bins) bin.power /= bin.modes;
  return bins;
}

void check_units(const Observer& observer, const SkyPower& sky) {
  const Experiment& experiment = observer.experiment();
  for (Index x = 0; x < length(experiment.fields); ++x) {
    const Field field = experiment.fields[x].field;
    const double fsky = observer.fsky()[field];
    std::vector<PowerBin> bins = binned_power(experiment, sky.power, x, 400 / fsky);
    for (PowerBin& bin : bins) bin.power /= fsky;
    const auto all = [&](auto test) { return !bins.empty() && std::all_of(bins.begin(), bins.end(), test); };
    const bool is_strong = all([](const PowerBin& bin) { return !(bin.power < 100); });
    if (!is_strong && !all([](const PowerBin& bin) { return bin.power < 0.01; })) continue;
    std::string cause = plain_cause(observer, sky, x, bins);
    if (cause.empty())
      cause = is_strong && sky.has_bright_regions ? mask_advice(field) + ", and check its units" : "check maps.units";
    refuse("{}; {}", describe(sky, field, bins.front(), "model's"), cause);
  }
}

ExpectedPower model_power(const Observer& observer) {
  const std::vector<ObservedField>& fields = observer.experiment().fields;
  Array power({length(fields), observer.order().lmax + 1});
  for (Index x = 0; x < power.extent(0); ++x) {
    for (Index l = 0; l < power.extent(1); ++l) {
      if (!observer.has_weight(x, l)) continue;
      const double noise = observer.noise_fraction(x, l);
      power(x, l) = 1 - noise + noise * std::pow(observer.unmodelled_window(fields[x].field, l), -2);
    }
  }
  return {power};
}

void check_spectrum(const Observer& observer, const SkyPower& sky, const ExpectedPower& expected, bool is_map,
                    Reporter& reporter) {
  const Experiment& experiment = observer.experiment();
  const std::string doubt = "so fNL and its error are in doubt";
  for (Index x = 0; x < length(experiment.fields); ++x) {
    const Field field = experiment.fields[x].field;
    const std::vector<PowerBin> bins = power_ratios(observer, sky, expected, x);
    if (bins.empty()) continue;
    // Noise that was made from multipoles may have the window too. Few modes make what filling adds to E.
    const auto distance = [&](const PowerBin& bin) {
      const Index l = bin.multipoles.end - 1;
      const double noise = observer.noise_fraction(x, l);
      const double least = (1 - noise + noise * std::pow(experiment.instruments[field].window_at(l), 2)) /
                           (1 - noise + noise * std::pow(observer.unmodelled_window(field, l), -2));
      const double allowed =
          (observer.fsky()[field] < 1 && field == polarisation ? 0.4 : 0.2) + 5 * std::sqrt(2 / bin.modes);
      return std::max(std::log(bin.power), std::log(least / bin.power)) / allowed;
    };
    const PowerBin& worst = *std::max_element(bins.begin(), bins.end(),
                                              [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
    if (x == 0 && sky.has_bright_regions) {
      return reporter.warn(fmt::format("{}: {}, {}", sky.file, mask_advice(field), "or fNL is in doubt"));
    }
    if (x == 0 && is_map && plain_cause(observer, sky, x, bins).empty() && has_other_window(observer, bins)) {
      const bool is_assumed = observer.has_pixel_window();
      return reporter.warn(fmt::format(
          "{}: its power {} with l as if it had {} pixel window, {}; set maps.pixel_window to {}, or check the beam",
          sky.file, is_assumed ? "rises" : "falls", is_assumed ? "no" : "a", doubt, !is_assumed));
    }
    if (distance(worst) <= 1) continue;
    const std::string cause = plain_cause(observer, sky, x, bins);
    reporter.warn(fmt::format("{}, {}; {}",
                              describe(sky, field, worst, expected.simulations > 0 ? "simulations'" : "model's"), doubt,
                              cause.empty() ? likely_cause(bins.front().power, bins.back().power) : cause));
  }
}

}  // namespace modal::detail
