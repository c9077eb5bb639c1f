#pragma once

#include "estimator/sky/observer.hpp"

namespace modal::detail {

/// The observed pixels by the level of their noise, as BandBases::depths has them.
Array depth_classes(const PerField<Footprint>& footprints);

}  // namespace modal::detail
