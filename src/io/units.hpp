#pragma once

// Units as headings of tables and headers of FITS files spell them.

#include <optional>
#include <string>
#include <string_view>

#include "io/text.hpp"

namespace modal::detail {

/// Lower case and ASCII, with TeX, powers and the names of units reduced to one spelling.
std::string respelt(std::string_view written);

/// The runs of letters and digits in such a text.
Names words_in(const std::string& text);

enum class TemperatureUnit { kelvin, millikelvin, microkelvin, dimensionless };
inline const Names temperature_unit_names{"K", "mK", "muK", "dimensionless"};

/// What a value is multiplied by to give Delta T / T.
double to_dimensionless(TemperatureUnit unit, double t_cmb);

struct StatedUnit {
  std::optional<TemperatureUnit> temperature;  ///< a squared one comes first, since a lone k may be a wavenumber
  int power = 1;                               ///< 1, 2 or -2
  bool is_times_arcmin = false;                ///< the square of an arcminute is a factor
  bool stands_alone = false;                   ///< the text says no more than that
  bool is_not_thermodynamic = false;           ///< a flux, an antenna's temperature, or Compton's y
};

StatedUnit unit_in(std::string_view written);

}  // namespace modal::detail
