#include <algorithm>

#include "projection/direct/direct_job.hpp"
#include "projection/methods.hpp"
#include "projection/separable/combinations.hpp"
#include "projection/separable/separable_kernel.hpp"

namespace modal::detail {

Array direct_sum(const std::string& name, const Problem& problem, bool gosper, Scheduler& scheduler) {
  const Region region("direct");
  std::vector<double> sum = scheduler.run(name + ", direct", *direct_job(problem, gosper, scheduler.parallelism()));
  if (!scheduler.communicator().is_root()) return {};
  return {{problem.size.late_modes, problem.size.primordial_modes}, std::move(sum)};
}

SeparableSum separable_sum(const std::string& name, const Problem& problem, const LegendreTable& legendre,
                           Scheduler& scheduler) {
  const Region region("separable");
  std::vector<double> sum =
      scheduler.run(name + ", separable", *separable_job(problem, legendre, scheduler.parallelism()));
  if (!scheduler.communicator().is_root()) return {};
  const std::vector<double> cubed_norms(sum.end() - problem.size.products(), sum.end());
  sum.resize(sum.size() - cubed_norms.size());
  return {Array({problem.size.late_modes, problem.size.primordial_modes}, std::move(sum)),
          rounding_errors(problem, cubed_norms,
                          !problem.is_mixed_gram_block && CombinationExpansion::pays(problem.primordial_modes))};
}

double rounding_estimate(const SeparableSum& sum, const ErrorGauge* gauge, double tolerance,
                         Communicator& communicator) {
  double estimate = 0;
  if (communicator.is_root()) {
    estimate = raw_column_error(sum.rounding, sum.matrix);
    if (gauge) estimate = std::max(estimate, gauge->column_error(sum.rounding, sum.matrix, tolerance));
  }
  communicator.broadcast(estimate);
  return estimate;
}

}  // namespace modal::detail
