#pragma once

// From a plan to the bases, the modes and the radii of each band (docs/features.md).

#include "bands/plan.hpp"
#include "shapes/fit.hpp"

namespace modal::detail {

/// For each shape, returns the number of the first list in `power_exponents` that holds it exactly. That number is -1
/// if no list does, or if the default bases serve the shape. It makes `of_plain` if that is needed and empty.
std::vector<Index> powers_for(const std::vector<Shape>& shapes, const BandBases& plain,
                              std::optional<ShapeFitter>& of_plain);

/// Returns the bases of each band, in the order of frequency, without their projected or adapted functions. The default
/// band is the first, unless every shape is too fast for it.
std::vector<BandBases> plan_bands(const BasisPlan& plan, std::shared_ptr<const Experiment> experiment,
                                  const Transfer& transfer, const std::vector<Shape>& shapes, Reporter& reporter);

}  // namespace modal::detail
