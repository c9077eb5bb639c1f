#pragma once

// The three methods, each a collective call. Matrices are on the root only; error estimates are on every rank.

#include <functional>
#include <string>

#include "numerics/gauss_legendre.hpp"
#include "parallel/scheduler.hpp"
#include "projection/common/error_gauge.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// `name` is that of the matrix, for the progress display and the checkpoint.
Array direct_sum(const std::string& name, const Problem& problem, bool gosper, Scheduler& scheduler);

struct SeparableSum {
  Array matrix;
  Array rounding;  ///< the likely error of each entry
};

SeparableSum separable_sum(const std::string& name, const Problem& problem, const LegendreTable& legendre,
                           Scheduler& scheduler);

/// The Gram matrix of the problem's late modes, from `sum(name, problem)` of each of its blocks.
SeparableSum gram_by_blocks(const Problem& problem,
                            const std::function<SeparableSum(const std::string&, const Problem&)>& sum);

/// The larger of the raw and the whitened column error. `gauge` is needed on the root only.
double rounding_estimate(const SeparableSum& sum, const ErrorGauge* gauge, double tolerance,
                         Communicator& communicator);

struct SampledSum {
  Array matrix;
  double error_estimate = 0;
  std::string failure;  ///< why the goal was not met; empty if it was
};

/// What the sampled method must reach.
struct SampledGoal {
  double tolerance;     ///< on the error of a column
  const Array& shapes;  ///< (primordial mode, shape), on the root: each is to be within `most_sampling_error`
  double most_flops;    ///< of one pass
};

/// Refines until a finer sum for a few primordial functions shows that the goal is met. If it gives up, the result
/// holds its last pass. `gauge` is needed on the root only.
SampledSum sampled_sum(const std::string& name, const Problem& problem, const LegendreTable& legendre,
                       const ErrorGauge* gauge, const SampledGoal& goal, Scheduler& scheduler);

}  // namespace modal::detail
