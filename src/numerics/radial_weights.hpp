#pragma once

#include <modal/numerics/integrator.hpp>

#include <vector>

namespace modal::detail {

/// Weights w such that the integral of y over the increasing points x, two or more, is the sum of w y.
std::vector<double> integration_weights(const std::vector<double>& x, Integrator integrator);

}  // namespace modal::detail
