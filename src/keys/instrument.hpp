#pragma once

// The keys `noise` and `beam` of one field.

#include <vector>

#include "core/reporter.hpp"
#include "cosmology/spectra.hpp"
#include "keys/settings.hpp"

namespace modal::detail {

/// The dotted key of something of one field's, such as its noise.
std::string key_of(Field field, const char* name);

/// The noise and beam of the field's detectors together. Narrows the field to the multipoles that they observe, with
/// a warning. `signal` is its dimensionless C_l.
Instrument read_instrument(Settings& settings, ObservedField& observed, const std::vector<double>& signal, double t_cmb,
                           Reporter& reporter);

}  // namespace modal::detail
