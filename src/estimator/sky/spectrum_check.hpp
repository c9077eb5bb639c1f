#pragma once

// The power of an observed sky against that of the model.

#include <string>
#include <vector>

#include "core/reporter.hpp"
#include "estimator/sky/observer.hpp"

namespace modal::detail {

struct PowerBin {
  Interval multipoles;
  double power;  ///< over the model's
  double modes;
};

/// (field, l): the mean square of a whitened sky's multipoles, which the model expects to be 1.
Array power_of(const Experiment& experiment, const WhitenedSky& sky);

/// That of one field, in bins that widen with l and have at least `least_modes`.
std::vector<PowerBin> binned_power(const Experiment& experiment, const Array& power, Index x, double least_modes);

/// What the checks need of a sky that was read.
struct SkyPower {
  std::string file;
  Array power;
  bool has_bright_regions = false;
};

/// Refuses a sky whose power is a hundred times off throughout.
void check_units(const Observer& observer, const SkyPower& sky);

/// The power that an observed sky should have.
struct ExpectedPower {
  Array power;
  Index simulations = 0;  ///< that it is the mean of, if it is not the model's
};

/// Of a sky with no footprint.
ExpectedPower model_power(const Observer& observer);

/// Warns of any clear difference, with its likely cause. A file that `is_map` may have a pixel window.
void check_spectrum(const Observer& observer, const SkyPower& sky, const ExpectedPower& expected, bool is_map,
                    Reporter& reporter);

}  // namespace modal::detail
