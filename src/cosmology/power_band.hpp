#pragma once

// The bases for shapes that depend on the angle between a long and a short wave, (k2 - k3) / k1. Smooth functions
// cannot follow that, but products of powers of k hold it exactly, in terms that cancel by up to 10^6
// (docs/features.md).

#include <vector>

#include "cosmology/band_bases.hpp"

namespace modal::detail {

extern const FamilyRules power_rules;

/// The exponents from -3 to 6, as each way to tilt a shape leaves them.
std::vector<std::vector<double>> power_exponents(double ns);

/// Turns the default bases into a band of these powers, with adapted late functions and evenly spaced radii. `refine`
/// divides the steps between the radii.
BandBases power_band(BandBases plain, std::vector<double> exponents, double refine);

}  // namespace modal::detail
