#include "keys/automatic_bases.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>
#include "bands/planning.hpp"
#include "core/limits.hpp"
#include "cosmology/carrier.hpp"
#include "forecast/convergence.hpp"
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

/// For each shape, whether it needs a band of its own kind, and not just more modes.
std::vector<bool> need_bands(const Forecast& forecast, const Inputs& inputs) {
  const BandBases& bases = inputs.bands.front().bases;
  std::vector<Index> numbers;
  std::vector<Shape> missed;
  for (Index s = 0; s < length(forecast.names); ++s) {
    if (!is_poorly_fitted(forecast, s) && forecast.fit_correlation[s] >= good_fit) continue;
    numbers.push_back(s);
    missed.push_back(inputs.shapes.shapes[s]);
  }
  std::vector<bool> needs(forecast.names.size());
  if (missed.empty()) return needs;
  const std::vector<Pace> paces = paces_of(missed, bases);
  for (Index n = 0; n < length(missed); ++n) {
    needs[numbers[n]] = paces[n].drift || paces[n].frequency > 1.5 * plain_reach(bases.kmax) ||
                        !bands_of_powers({missed[n]}, bases, 1).empty();
  }
  return needs;
}

/// What was chosen so far is for the default band alone.
void choose_bands(const Inputs& inputs, ChosenKeys& chosen) {
  const ChosenKeys names{{"primordial.modes", "primordial_modes"},
                         {"late.modes", "late_modes"},
                         {"late.basis", "late_basis"},
                         {"radial.refine", "refine"}};
  for (const auto& [key, text] : std::exchange(chosen, {{"carrier", "auto"}}))
    chosen["default_band." + names.at(key)] = text;
  // Carriers lower the default kmax, which would cut off the signal of a squeezed shape that does not oscillate.
  const BandBases& bases = inputs.bands.front().bases;
  const std::vector<double> frequencies = frequencies_of(inputs.shapes.shapes, bases);
  if (*std::min_element(frequencies.begin(), frequencies.end()) < 1)
    chosen["primordial.kmax"] = fmt::format("{}", bases.kmax);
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
  const std::vector<bool> needs_band = need_bands(forecast, inputs);
  const auto any_shape = [&](const auto& test) {
    for (Index s = 0; s < length(forecast.names); ++s) {
      if (!needs_band[s] && test(s)) return true;
    }
    return false;
  };
  const ChosenKeys earlier = chosen;
  const auto* step =
      std::upper_bound(std::begin(primordial_steps), std::end(primordial_steps), inputs.size().primordial_modes);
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
  if (chosen == earlier && std::find(needs_band.begin(), needs_band.end(), true) != needs_band.end())
    choose_bands(inputs, chosen);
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
