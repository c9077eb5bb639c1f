#pragma once

#include <modal/forecast/forecast.hpp>

#include <vector>

#include "core/reporter.hpp"
#include "cosmology/setup.hpp"

namespace modal::detail {

struct ShapeFits {
  Array coefficients;               ///< (primordial mode, shape): alpha, for fNL = 1
  std::vector<double> correlation;  ///< between each shape and its fit
};

/// Least-squares fits on the tetrapyd, with the weight 1 / (k1 + k2 + k3) that the CMB roughly gives it.
/// Refuses a shape that is not finite there, or is 0 everywhere. One that is not symmetric is averaged, with a warning.
ShapeFits fit_shapes(const Setup& setup, const std::vector<Shape>& shapes, Reporter& reporter);

/// Refuses, from a few triangles, most shapes that `fit_shapes` would refuse.
void probe_shapes(const Setup& setup, const std::vector<Shape>& shapes);

}  // namespace modal::detail
