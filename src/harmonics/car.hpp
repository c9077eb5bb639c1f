#pragma once

// Plate carree pixels and their quadrature.

#include "harmonics/pixelisation.hpp"

namespace modal::detail {

std::unique_ptr<PixelTree> car_tree(const CarGrid& grid);

/// Beyond the belt a map counts as 0.
RingQuadrature car_quadrature(const CarGrid& belt, Index lmax);

}  // namespace modal::detail
