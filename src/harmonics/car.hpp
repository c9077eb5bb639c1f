#pragma once

// Plate carree pixels and their transforms.

#include "harmonics/pixelisation.hpp"

namespace modal::detail {

std::unique_ptr<PixelTree> car_tree(const CarGrid& grid);

/// In single precision. Beyond the belt a map counts as 0.
std::unique_ptr<MapTransform> car_transform(const CarGrid& grid, Index lmax, const Parallelism& parallelism);

}  // namespace modal::detail
