#pragma once

// Values to test against, from the definitions and with none of the library's kernels.

#include <modal/modal.hpp>

#include <cstdint>
#include <vector>

#include "core/common.hpp"

namespace modal::testing {

using namespace detail;

/// By Racah's formula; good for multipoles up to about 40.
double wigner_3j(int l1, int l2, int l3, int m1, int m2, int m3);

/// From the 3j symbol.
double h_squared(int l1, int l2, int l3);

/// Tables with no smoothness, uneven radii, and sparse mode lists in no order.
Tables random_tables(std::uint64_t seed, Index lmax, Index radii, Index late_modes, Index primordial_modes,
                     Index fields = 1);

/// Tables on which the integral over mu cancels to far below its terms.
Tables unstable_tables(Index lmax, double power);

/// The sum over all ordered multipoles and fields, with the trapezium rule in r.
Array brute_gamma_prime(const Tables& tables, int lmin, bool gosper = false);
Array brute_gram(const Tables& tables, int lmin);

/// The largest relative error of a column; after whitening with the eigenvectors of `gram`, if that is given.
double column_error(const Array& found, const Array& expected, const Array* gram = nullptr);

}  // namespace modal::testing
