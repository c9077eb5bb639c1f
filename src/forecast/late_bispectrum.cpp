#include "forecast/late_bispectrum.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "numerics/linear_algebra.hpp"
#include "projection/methods.hpp"

namespace modal::detail {
namespace {

/// Returns the bispectrum's problem, with its long sides set to 0 at these multipoles.
Problem without_long_sides(const LateBispectrum& bispectrum, Interval multipoles) {
  Problem problem = bispectrum.problem;
  Array functions = *problem.projected;
  for (Index field = 0; field < problem.size.fields; ++field) {
    for (const Index side : bispectrum.long_sides)
      std::fill_n(&functions(field, side, 0, multipoles.begin), multipoles.size(), 0);
  }
  problem.projected = std::make_shared<const Array>(std::move(functions));
  return problem;
}

}  // namespace

LateBispectrum point_source_bispectrum(const Experiment& experiment, const Problem& problem) {
  const Array mix = decorrelate(experiment.total, experiment.fields).mix;
  Array functions({mix.extent(0), 1, 1, mix.extent(2)});
  for (Index f = 0; f < mix.extent(0); ++f) std::copy_n(&mix(f, 0, 0), mix.extent(2), &functions(f, 0, 0, 0));
  return {against_functions(problem, std::move(functions), {{0, 0, 0}}), Array({1, 1}, {1.0})};
}

SplitBeta split_beta(const LateBispectrum& bispectrum, Index cut, Scheduler& scheduler) {
  Scheduler quiet(scheduler.parallelism());
  const ProblemSize& size = bispectrum.problem.size;
  const SeparableSum sum =
      separable_sum("", without_long_sides(bispectrum, {0, cut + 1}), LegendreTable(size.lmin, size.lmax), quiet);
  SplitBeta found{multiply(sum.matrix, bispectrum.coefficients), multiply(sum.rounding, bispectrum.coefficients)};
  if (cut < size.lmin) return found;
  Problem squeezed = without_long_sides(bispectrum, {cut + 1, size.lmax + 1});
  squeezed.most_l1 = cut;
  multiply_add(direct_sum(fmt::format("late-time bispectrum to l = {}", cut), squeezed, false, scheduler),
               bispectrum.coefficients, Op::plain, Op::plain, found.beta);
  return found;
}

Array expected_beta(const LateBispectrum& bispectrum, const PseudoInverse& inverse, const Parallelism& parallelism,
                    Reporter& reporter) {
  const Region region("late_bispectrum");
  Scheduler scheduler(parallelism, &reporter);
  const ProblemSize& size = bispectrum.problem.size;
  // The modes cancel each other, while their errors have random signs. Of the whitened error, one shape sees the
  // fraction of one direction. Where that could be a hundredth of its sigma, or of the bispectrum itself, more of the
  // sum is made directly.
  const auto norm = [&](const Array& column) { return column_norms(inverse.whiten(column))[0]; };
  for (Index cut = 0; cut == 0 || (cut < size.lmax / 4 && !bispectrum.long_sides.empty());
       cut = std::max(4 * cut, size.lmin + 30)) {
    const auto [beta, rounding] = split_beta(bispectrum, cut, scheduler);
    if (norm(rounding) / std::sqrt(inverse.rank()) <= 0.01 * std::min(std::sqrt(6.0), norm(beta))) return beta;
  }
  return multiply(direct_sum("late-time bispectrum", bispectrum.problem, false, scheduler), bispectrum.coefficients);
}

}  // namespace modal::detail
