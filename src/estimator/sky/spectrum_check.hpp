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

/// Averages the power of field number x in bins that widen with l, each with at least `least_modes` multipoles.
std::vector<PowerBin> binned_power(const Experiment& experiment, const Array& power, Index x, double least_modes);

/// What the checks need of a sky that was read.
struct SkyPower {
  std::string file;
  Array power;
  bool has_bright_regions = false;
  std::string advice{};  ///< what its file suggests as the cause of a wrong power, if anything
};

/// Refuses a sky whose power is a hundred times off throughout.
void check_units(const Observer& observer, const SkyPower& sky);

/// The power that an observed sky should have.
struct ExpectedPower {
  Array power;
  Index simulations = 0;  ///< how many simulations `power` is the mean of; 0 if it is the model's
};

/// Returns the power that the model expects of a sky with no footprint.
ExpectedPower model_power(const Observer& observer);

/// Warns of any clear difference, with its likely cause. A file that `is_map` may have a pixel window.
void check_spectrum(const Observer& observer, const SkyPower& sky, const ExpectedPower& expected, bool is_map,
                    Reporter& reporter);

}  // namespace modal::detail
