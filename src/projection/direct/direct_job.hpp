#pragma once

#include <memory>

#include "core/backend.hpp"
#include "parallel/job.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// The node kernel on every multipole, with the weights h^2.
std::unique_ptr<Job> direct_job(const Problem& problem, bool gosper, const Parallelism& parallelism);

}  // namespace modal::detail
