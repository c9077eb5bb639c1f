#pragma once

#include <memory>

#include "core/backend.hpp"
#include "numerics/gauss_legendre.hpp"
#include "parallel/job.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// The separable method. A unit is one radius and one pair of roots +-mu. The sum holds the matrix, and then for each
/// product (i, i') the integral of |P_ii'|^3 over mu and r, from which its rounding error follows.
/// The problem and the table must outlive the job.
std::unique_ptr<Job> separable_job(const Problem& problem, const LegendreTable& legendre,
                                   const Parallelism& parallelism);

}  // namespace modal::detail
