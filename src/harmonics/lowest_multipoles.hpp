#pragma once

#include "harmonics/geometry.hpp"

namespace modal::detail {

/// Subtracts from each map the monopole and dipole that fit its observed pixels. The maps lie one after the other, and
/// an empty mask means that all pixels are observed.
void remove_monopole_and_dipole(const Geometry& geometry, float* maps, Index count, const Mask& is_observed);

}  // namespace modal::detail
