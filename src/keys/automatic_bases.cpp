#include "keys/automatic_bases.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>
#include "core/limits.hpp"
#include "cosmology/carrier.hpp"
#include "forecast/convergence.hpp"
#include "keys/carrier_keys.hpp"
#include "shapes/drift.hpp"
#include "shapes/frequency.hpp"

namespace modal::detail {
namespace {

// The limits of the work. Each step of the primordial modes costs about three times the last.
constexpr Index primordial_steps[] = {601, 1140, 2024, 4060};
constexpr Index most_late_modes = 1200;
constexpr double most_refinement = 4;

/// Whether the primordial modes are too few for the shape.
bool is_poorly_fitted(const Forecast& forecast, Index s) {
  return forecast.doubt_of_modes[s] > most_doubt || !(forecast.fit_correlation[s] >= least_fit);
}

bool needs_carriers(const Forecast& forecast, const Inputs& inputs) {
  const Setup& setup = inputs.setup.value();
  const std::vector<Shape>& shapes = inputs.shapes.shapes;
  std::vector<Shape> missed;
  for (Index s = 0; s < length(shapes); ++s) {
    if (is_poorly_fitted(forecast, s)) missed.push_back(shapes[s]);
  }
  if (missed.empty()) return false;
  if (!bands_of_powers(missed, setup, 1).empty()) return true;
  const std::vector<Pace> paces = paces_of(missed, setup);
  return std::any_of(paces.begin(), paces.end(),
                     [&](const Pace& pace) { return pace.drift || pace.frequency > 1.5 * plain_reach(setup.kmax); });
}

}  // namespace

bool refines_bases(const Settings& settings) {
  const Value& key = settings["bases"];
  if (key.choice({"given", "auto"}) == 0) return false;
  if (settings.has("reuse") || settings.has("tables"))
    key.reject("auto cannot be used with reuse or tables, whose bases are fixed");
  if (settings["shapes"].list().empty()) key.reject("auto needs shapes to choose the bases for");
  for (const char* other : {"late.modes", "primordial.modes"}) {
    if (settings.has(other) && !settings[other].is_number())
      settings[other].reject("must be a count to start from, since bases is auto");
  }
  if (settings.has("radial.points"))
    settings["radial.points"].reject("cannot be used with bases: auto, which chooses the radii");
  return true;
}

Settings with_chosen(Settings settings, const ChosenKeys& chosen) {
  settings.derive("bases", "given");
  for (const auto& [key, text] : chosen) settings.derive(key, text);
  return settings;
}

bool refine_bases(const Forecast& forecast, const Settings& settings, const Inputs& inputs, ChosenKeys& chosen) {
  // A band chooses its own modes and radii.
  if (uses_carriers(settings)) return false;
  if (chosen.empty() && needs_carriers(forecast, inputs)) {
    chosen["carrier"] = "auto";
    // Carriers lower the default kmax, which would cut off the signal of a squeezed shape that does not oscillate.
    const Setup& setup = inputs.setup.value();
    const std::vector<double> frequencies = frequencies_of(inputs.shapes.shapes, setup);
    if (*std::min_element(frequencies.begin(), frequencies.end()) < 1)
      chosen["primordial.kmax"] = fmt::format("{}", setup.kmax);
    return true;
  }
  const auto any_shape = [&](const auto& test) {
    for (Index s = 0; s < length(forecast.names); ++s) {
      if (test(s)) return true;
    }
    return false;
  };
  const ChosenKeys earlier = chosen;
  const auto* step =
      std::upper_bound(std::begin(primordial_steps), std::end(primordial_steps), inputs.size.primordial_modes);
  if (step != std::end(primordial_steps) && any_shape([&](Index s) { return is_poorly_fitted(forecast, s); }))
    chosen["primordial.modes"] = std::to_string(*step);
  const double refinement = settings["radial.refine"].number();
  if (refinement < most_refinement && any_shape([&](Index s) { return forecast.doubt_of_radii[s] > most_doubt / 2; }))
    chosen["radial.refine"] = fmt::format("{:g}", std::min(2 * refinement, most_refinement));
  if (any_shape([&](Index s) { return !(forecast.late_share[s] >= least_late_share); })) {
    const Index late = settings["late.modes"].integer(1, limits::modes);
    if (lower_case(settings["late.basis"].text) == "legendre") {
      chosen["late.basis"] = "adapted";
    } else if (late < most_late_modes) {
      chosen["late.modes"] = std::to_string(std::min(2 * late, most_late_modes));
    }
  }
  return chosen != earlier;
}

void report_chosen(const Forecast& forecast, const ChosenKeys& chosen, Reporter& reporter) {
  Names keys;
  for (const auto& [key, text] : chosen) keys.push_back(fmt::format("{}={}", key, text));
  reporter.note(keys.empty() ? "bases: those given serve" : fmt::format("bases: chose {}", fmt::join(keys, " ")));
  Names failures;
  for (Index s = 0; s < length(forecast.names); ++s) {
    if (doubt_of(forecast, s) <= most_doubt && forecast.fit_correlation[s] >= least_fit) continue;
    failures.push_back(fmt::format("{} is fitted to {:.1f}%", forecast.names[s], 100 * forecast.fit_correlation[s]));
    if (const double doubt = doubt_of(forecast, s); doubt > most_doubt)
      failures.back() += fmt::format(", and its sigma is at least {:.1f}% in doubt", 100 * doubt);
  }
  if (failures.empty()) return;
  const Index count = length(failures);
  failures.resize(std::min<Index>(count, 3));
  reporter.warn(fmt::format("bases: auto has reached its limits, and {} of the shapes did not converge: {}", count,
                            fmt::join(failures, "; ")));
}

}  // namespace modal::detail
