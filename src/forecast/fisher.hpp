#pragma once

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// Combinations that are measured 10^4 times worse than the shapes alone are below the accuracy of the fits.
inline constexpr double degenerate_shapes = 1e-8;

Array correlation_matrix(const Array& fisher);

/// The error of each parameter when all the others are free; infinite where they can mimic it.
std::vector<double> marginalised_errors(const Array& fisher);

}  // namespace modal::detail
