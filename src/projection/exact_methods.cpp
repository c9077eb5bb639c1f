#include <algorithm>

#include "numerics/linear_algebra.hpp"
#include "projection/direct/direct_job.hpp"
#include "projection/methods.hpp"
#include "projection/separable/combinations.hpp"
#include "projection/separable/separable_kernel.hpp"

namespace modal::detail {
namespace {

/// A mode with a function that is 0 everywhere is 0. Sums by combinations leave rounding there, which a Gram matrix's
/// scaling to a unit diagonal would make as large as any entry.
void clear_empty_modes(const Problem& problem, const std::vector<double>& cubed_norms, Array& matrix) {
  const Index functions = problem.size.primordial_functions;
  std::vector<double> late(length(cubed_norms) / functions);
  std::vector<double> primordial(functions);
  for (Index n = 0; n < length(cubed_norms); ++n) {
    late[n / functions] += cubed_norms[n];
    primordial[n % functions] += cubed_norms[n];
  }
  const auto is_empty = [](const Mode& mode, const std::vector<double>& norms) {
    return std::any_of(mode.begin(), mode.end(), [&](int function) { return norms[function] == 0; });
  };
  for (Index n = 0; n < matrix.extent(0); ++n) {
    if (is_empty(problem.late_modes[n], late)) std::fill_n(&matrix(n, 0), matrix.extent(1), 0);
  }
  for (Index m = 0; m < matrix.extent(1); ++m) {
    if (!is_empty(problem.primordial_modes[m], primordial)) continue;
    for (Index n = 0; n < matrix.extent(0); ++n) matrix(n, m) = 0;
  }
}

}  // namespace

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
  if (!problem.mode_weights.empty()) {
    const Array weights({problem.size.primordial_modes, 1}, problem.mode_weights);
    return {Array({problem.size.late_modes, 1}, std::move(sum)),
            multiply(rounding_errors(problem, cubed_norms), weights)};
  }
  SeparableSum found{
      Array({problem.size.late_modes, problem.size.primordial_modes}, std::move(sum)),
      rounding_errors(problem, cubed_norms,
                      !problem.is_mixed_gram_block && CombinationExpansion::pays(problem.primordial_modes))};
  for (Array* matrix : {&found.matrix, &found.rounding}) clear_empty_modes(problem, cubed_norms, *matrix);
  return found;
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
