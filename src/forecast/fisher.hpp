#pragma once

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

Array correlation_matrix(const Array& fisher);

/// The error of each parameter when all the others are free; infinite where they can mimic it.
std::vector<double> marginalised_errors(const Array& fisher);

}  // namespace modal::detail
