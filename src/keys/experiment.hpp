#pragma once

// The keys that say what is observed, and with what noise.

#include <set>
#include <vector>

#include "core/reporter.hpp"
#include "cosmology/experiment.hpp"
#include "keys/settings.hpp"

namespace modal::detail {

/// Takes [T, E], and TE or T+E as well.
std::set<Field> read_fields(const Value& key);

/// The fields, each with its own range of multipoles within lmin and lmax.
std::vector<ObservedField> read_observed_fields(Settings& settings);

/// Whether any key gives a mask or a map of the noise.
bool has_footprint_keys(const Settings& settings);

/// Sets the instruments, and the chosen spectra plus their noise. Narrows the fields to what the curves observe.
void read_total_spectra(Settings& settings, const Transfer& transfer, Experiment& experiment, Reporter& reporter);

}  // namespace modal::detail
