#pragma once

// The bases for shapes that depend on the angle between a long and a short wave, (k2 - k3) / k1. Smooth functions
// cannot follow that, but products of powers of k hold it exactly, in terms that cancel by up to 10^6
// (docs/features.md).

#include <vector>

#include "cosmology/band_bases.hpp"

namespace modal::detail {

/// The exponents from -3 to 6, as each way to tilt a shape leaves them.
std::vector<std::vector<double>> power_exponents(double ns);

/// The set-up of the default bases with these powers, its own late functions and even radii. `refine` divides the
/// steps.
Setup power_band(Setup plain, std::vector<double> exponents, double refine);

/// The terms cancel only in an exact radial integral, which a sharp end would spoil. This factor fades it out beyond
/// the horizon. What the transfer functions' own errors leave there counts as the inverse fourth power of its width.
double radial_fade(double r, const Cosmology& cosmology);

/// Whether the radii are even, and at least as close and as many as `power_band` makes them.
bool has_power_steps(const Setup& setup);

}  // namespace modal::detail
