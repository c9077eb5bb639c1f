// What the footprints and the pixels of a survey mean for its experiment.

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "estimator/sky/depth_classes.hpp"
#include "estimator/sky/shallow_pixels.hpp"
#include "keys/map_inputs.hpp"

namespace modal::detail {
namespace {

/// The fraction of the sky that all the fields see.
void settle_fsky(Settings& settings, const MapInputs& inputs, Reporter& reporter) {
  const Map both = seen_by_both(inputs.footprints[temperature].mask, inputs.footprints[polarisation].mask);
  if (both.empty()) {
    if (const Value& given = settings["experiment.fsky"]; !inputs.data.empty() && given.number() != 1) {
      reporter.warn(
          fmt::format("{}: experiment.fsky is {}, but the maps have no mask, so the forecast's sigma is not theirs",
                      given.place, given.text));
    }
    return;
  }
  const double fsky = sky_mean(both);
  if (fsky == 0) settings["experiment.E.mask"].reject("has no pixel in common with experiment.T.mask");
  if (const Value& given = settings["experiment.fsky"];
      settings.is_changed(given.key) && std::abs(given.number() - fsky) > 1e-3) {
    reporter.warn(
        fmt::format("{}: experiment.fsky has no effect beside a mask, which gives {:.3f}", given.place, fsky));
  }
  settings.derive("experiment.fsky", fmt::format("{}", fsky));
}

void mask_shallow_pixels(Footprint& footprint, const ObservedField& observed, bool is_optimal, bool is_stored,
                         Experiment& experiment, Reporter& reporter) {
  const Field field = observed.field;
  Instrument& instrument = experiment.instruments[field];
  const DepthHistogram depths(footprint);
  double& limit = experiment.shallow_limits[field];
  if (limit == 0) {
    const double best = depths.best_limit(experiment, observed, is_optimal);
    if (best == 0) return;
    if (is_stored) {
      return reporter.warn(
          fmt::format("{} noise: its shallowest pixels raise sigma, but the reused result has them in its "
                      "weights; run without reuse to mask them",
                      letter(field)));
    }
    limit = best;
    Instrument deeper = instrument;
    for (double& noise : deeper.noise) noise *= depths.noise_below(limit);
    replace_instrument(experiment.total, observed, instrument, std::move(deeper));
  }
  const double earlier = footprint.mask.empty() ? 1 : sky_mean(footprint.mask);
  footprint.mask = seen_by_both(footprint.mask, depths.mask_below(limit));
  reporter.note(fmt::format(
      "{} noise: {:.2g}% of the observed sky has over {:.0f} times the typical variance, and is masked; "
      "the rest has {:.2g} times the rms",
      letter(field), 100 * (1 - sky_mean(footprint.mask) / earlier), limit, std::sqrt(depths.noise_below(limit))));
}

}  // namespace

Map seen_by_both(Map a, Map b) {
  if (a.values.size() < b.values.size()) std::swap(a, b);
  if (b.empty()) return a;
  const Pixels other = regraded(b, a.geometry);
  std::transform(a.values.begin(), a.values.end(), other.begin(), a.values.begin(),
                 [](double x, double y) { return x * y >= 0.5 ? 1 : 0; });
  return a;
}

void settle_survey(Settings& settings, MapInputs& inputs, Experiment& experiment, bool is_stored, Reporter& reporter) {
  // A forecast is that of the optimal filter.
  const bool is_optimal = inputs.data.empty() || lower_case(settings["maps.filter"].text) == "optimal";
  for (const ObservedField& observed : experiment.fields) {
    if (Footprint& footprint = inputs.footprints[observed.field]; !footprint.variance.empty())
      mask_shallow_pixels(footprint, observed, is_optimal, is_stored, experiment, reporter);
  }
  settle_fsky(settings, inputs, reporter);
  if (Array depths = depth_classes(inputs.footprints); !depths.empty()) experiment.depths = std::move(depths);
}

void allow_for_pixel_window(const MapInputs& inputs, Experiment& experiment, bool is_stored, Reporter& reporter) {
  const bool has_window = inputs.has_pixel_window && (inputs.data.empty() || inputs.data.front().is_map);
  const Geometry& geometry = inputs.data.empty() ? inputs.to_write.geometry : inputs.data.front().geometry;
  const auto windows = has_window && !geometry.empty() ? isotropic_windows(geometry, experiment.lmax())
                                                       : PerField<std::vector<double>>();
  for (const ObservedField& observed : experiment.fields) {
    Instrument& instrument = experiment.instruments[observed.field];
    Instrument in_pixels{instrument.noise, instrument.beam, windows[observed.field]};
    const Index l = observed.lmax;
    const double change = in_pixels.deconvolved_noise(l) - instrument.deconvolved_noise(l);
    if (!is_stored && instrument.noise[l] > 0)
      replace_instrument(experiment.total, observed, instrument, std::move(in_pixels));
    if (!is_stored || inputs.data.empty() || inputs.simulations > 0) continue;
    if (const double error = change / experiment.total.of(observed.field)[l]; std::abs(error) > 0.1) {
      reporter.warn(fmt::format(
          "the reused result's weights do not allow for these maps' pixel window, so the power of {} is "
          "{:.0f}% off at lmax, and sigma and chi^2 are in doubt; set maps.simulations, or run without reuse",
          letter(observed.field), 100 * std::abs(error)));
    }
  }
}

}  // namespace modal::detail
