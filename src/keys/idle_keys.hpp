#pragma once

#include <vector>

#include "core/reporter.hpp"
#include "cosmology/spectra.hpp"
#include "keys/settings.hpp"

namespace modal::detail {

/// Warns of each key that was set but has no effect beside the others. A run on tables has no fields.
void warn_of_idle_keys(const Settings& settings, const std::vector<ObservedField>& fields, Reporter& reporter);

}  // namespace modal::detail
