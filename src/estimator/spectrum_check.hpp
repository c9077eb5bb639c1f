#pragma once

#include <string>
#include <vector>

#include "core/reporter.hpp"
#include "estimator/observer.hpp"

namespace modal::detail {

struct BandPower {
  Interval multipoles;
  double power;  ///< over the model's
  double modes;
};

/// The power of one field of a whitened sky, in bands that widen with l and have at least `least_modes`.
std::vector<BandPower> band_powers(const Setup& setup, const WhitenedSky& sky, Index channel, double least_modes);

/// Refuses a sky whose power is a hundred times off throughout, and warns of any clear difference from the model, each
/// with its likely cause.
void check_spectrum(const Observer& observer, const WhitenedSky& sky, const std::string& file, Reporter& reporter);

}  // namespace modal::detail
