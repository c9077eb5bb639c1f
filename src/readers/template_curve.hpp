#pragma once

#include <optional>

#include "cosmology/spectra.hpp"
#include "io/text_table.hpp"
#include "io/units.hpp"

namespace modal::detail {

/// What a refusal of a template in other units than a temperature's goes on to say.
inline constexpr const char* advice_on_template_units =
    "a template is what remains in the map that is analysed, in thermodynamic units; convert it with that map's "
    "bandpass and weights";

/// Reads a curve of a template, in Delta T / T, at each multipole from 0 to the field's lmax. It is linear between the
/// rows, and 0 below lmin. The `unit`, if given, takes precedence over the heading; with neither it is the microkelvin.
std::vector<double> template_curve_in(const TextTable& table, const std::optional<std::string>& column,
                                      std::optional<TemperatureUnit> unit, const ObservedField& observed, double t_cmb);

}  // namespace modal::detail
