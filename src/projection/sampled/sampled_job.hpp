#pragma once

#include <memory>
#include <vector>

#include "core/backend.hpp"
#include "numerics/gauss_legendre.hpp"
#include "parallel/job.hpp"
#include "projection/sampled/sampling.hpp"

namespace modal::detail {

struct SampledJob {
  std::unique_ptr<Job> job;
  std::vector<double> cubed_norms;  ///< of each node: the integral of |Phi_a|^3 over mu, over 8 pi
};

/// The node kernel on a sampling, with the weights of its cardinal functions. With `is_single` its costly steps are in
/// single precision.
SampledJob sampled_job(const Problem& problem, const Sampling& sampling, const LegendreTable& legendre,
                       const Parallelism& parallelism, bool is_single = false);

}  // namespace modal::detail
