#pragma once

#include <map>
#include <modal/forecast/forecast.hpp>
#include <string>
#include "keys/inputs.hpp"

namespace modal::detail {

/// The keys that `bases: auto` has set so far.
using ChosenKeys = std::map<std::string, std::string>;

/// Whether the run is to refine its bases. Refuses keys that leave it no way to.
bool refines_bases(const Settings& settings);

/// The settings with those keys given, and `bases` no longer automatic, so that they repeat the run.
Settings with_chosen(Settings settings, const ChosenKeys& chosen);

/// Sets the keys that the forecast's tests ask for. False if they ask for none, or for none within the limits.
bool refine_bases(const Forecast& forecast, const Settings& settings, const Inputs& inputs, ChosenKeys& chosen);

/// Says what was chosen, and warns of each shape that it still serves poorly.
void report_chosen(const Forecast& forecast, const ChosenKeys& chosen, Reporter& reporter);

}  // namespace modal::detail
