#pragma once

#include <modal/forecast/forecast.hpp>
#include "estimator/statistics/overlaps.hpp"

namespace modal::detail {

/// `fisher` is the forecast's, which gives sigma where there are no simulations.
Estimate estimate_amplitudes(const Responses& responses, const Array& fisher, const std::vector<Shape>& shapes);

}  // namespace modal::detail
