#pragma once

// The sum over triples of nodes. With the multipoles as nodes and h^2 as weights it is the direct method; with a few
// of them and the weights of their cardinal functions it is the sampled one. A unit of work is one pair of nodes,
// and the job's sum is the matrix.

#include <memory>
#include <vector>

#include "core/backend.hpp"
#include "numerics/gauss_legendre.hpp"
#include "parallel/job.hpp"
#include "projection/common/problem.hpp"
#include "projection/sampled/sampling.hpp"

namespace modal::detail {

std::unique_ptr<Job> direct_job(const Problem& problem, bool gosper, const Parallelism& parallelism);

struct SampledJob {
  std::unique_ptr<Job> job;
  std::vector<double> cubed_norms;  ///< of each node: the integral of |Phi_a|^3 over mu, over 8 pi
};

SampledJob sampled_job(const Problem& problem, const Sampling& sampling, const LegendreTable& legendre,
                       const Parallelism& parallelism);

}  // namespace modal::detail
