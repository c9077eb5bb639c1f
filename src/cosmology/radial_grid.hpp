#pragma once

#include <vector>

#include "cosmology/transfer.hpp"

namespace modal::detail {

/// Radii from 0 to 2 tau0 in zones of equal steps, which are finest at last scattering. `refine` divides the steps.
std::vector<double> zoned_radii(const Cosmology& cosmology, double refine = 1);

/// Refuses radii that are too few, too many, negative, not finite or not increasing.
void check_radii(const std::vector<double>& r);

}  // namespace modal::detail
