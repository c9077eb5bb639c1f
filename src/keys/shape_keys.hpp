#pragma once

#include <modal/forecast/forecast.hpp>

#include <vector>

#include "forecast/slices.hpp"
#include "keys/settings.hpp"
#include "shapes/shape_list.hpp"

namespace modal::detail {

/// Shapes of the calling program. An entry with `function: n` stands for number n.
using ShapeMakers = std::vector<std::function<ShapeFunction(const Parameters&)>>;

ShapeList read_shapes(Settings& settings, const Cosmology& cosmology, double kmax, const ShapeMakers& makers,
                      Reporter& reporter);

/// The key `slices`.
std::vector<Slice> read_slices(const Settings& settings, const std::vector<ObservedField>& fields);

}  // namespace modal::detail
