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

/// op(a) op(b), as a product of padded blocks. The bits of `row_major` say which of a, b and the result are that.
Array multiply_blocks(const Array& a, const Array& b, detail::Op op_a, detail::Op op_b, int row_major);

bool tables_have_layout_of_backend();

/// Where each member of a team of all threads may run while it works.
std::vector<std::vector<int>> processors_of_first_team();

/// Has a team of all the host's threads, of which one may call the BLAS, multiply the matrix by itself.
Array square_with_one_caller(const Array& matrix);

Index default_team_size();

/// Whether KokkosBlas was built with a BLAS for the default execution space.
bool has_blas();

}  // namespace modal::testing
