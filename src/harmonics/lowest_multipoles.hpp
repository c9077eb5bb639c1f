#pragma once

#include "harmonics/geometry.hpp"

namespace modal::detail {

/// Subtracts the monopole and dipole that fit the pixels which are not NaN.
void remove_monopole_and_dipole(const Geometry& geometry, Pixels& map);

/// The same for maps that lie one after the other, on the observed pixels. An empty mask means all.
void remove_monopole_and_dipole(const Geometry& geometry, float* maps, Index count, const Mask& is_observed);

}  // namespace modal::detail
