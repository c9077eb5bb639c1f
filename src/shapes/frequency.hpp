#pragma once

#include <modal/forecast/forecast.hpp>

#include <vector>

#include "cosmology/setup.hpp"

namespace modal::detail {

/// The frequency in k1 + k2 + k3 of each shape with its tilt, in Mpc: omega for sin(omega K) under any slow envelope,
/// and 0 for a shape that does not oscillate. It is measured, so the shape need not say it.
std::vector<double> frequencies_of(const std::vector<Shape>& shapes, const Setup& setup);

}  // namespace modal::detail
