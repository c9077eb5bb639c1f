#pragma once

// Small kernels for the tests, apart from them so that a device compiler need not read Catch2.

#include <string>
#include <vector>

#include "core/backend.hpp"

namespace modal::testing {

/// j_l(x) as (l, x), computed in the default execution space. Each x fills one lane of four.
Array bessel_in_lanes(const std::vector<double>& x, const std::vector<int>& ell);

/// The regions and kernels that Kokkos Tools is shown during `action`.
std::vector<std::string> tool_events(const std::function<void()>& action);

/// One product of padded blocks. Returns its first entry, which must be 5.
double multiply_blocks();

/// Whether KokkosBlas was built with a BLAS for the default execution space.
bool has_blas();

}  // namespace modal::testing
