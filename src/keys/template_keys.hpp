#pragma once

// The key `templates` (docs/foregrounds.md). `stored` holds the templates of a reused result, if there is one.

#include "forecast/late_template.hpp"
#include "io/units.hpp"
#include "keys/shape_keys.hpp"

namespace modal::detail {

/// Returns the name of an entry of the list.
const std::string& template_name(const Value& entry);

/// Runs the action, and puts the entry's place and name in front of any refusal from it.
void for_template(const Value& entry, const std::function<void()>& action);

/// Returns the unit that an entry or its file is given, if any.
std::optional<TemperatureUnit> template_unit(const Value& entry);

/// Returns the entries whose maps this run must measure. Without new data, a stored template serves for its own file.
std::vector<Value> unmeasured_maps(Settings& settings, const std::vector<LateTemplate>& stored);

/// An entry with `function: n` takes its formula from the calling program's function of that number.
std::vector<LateTemplate> read_templates(Settings& settings, const Experiment& experiment,
                                         const std::vector<LateTemplate>& stored, const ShapeMakers& makers,
                                         Reporter& reporter);

}  // namespace modal::detail
