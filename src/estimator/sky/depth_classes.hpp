#pragma once

#include "estimator/sky/observer.hpp"

namespace modal::detail {

/// Sorts the observed pixels into classes by the level of their noise, for Experiment::depths.
Array depth_classes(const PerField<Footprint>& footprints);

}  // namespace modal::detail
