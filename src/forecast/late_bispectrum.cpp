#include "forecast/late_bispectrum.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "numerics/linear_algebra.hpp"
#include "projection/methods.hpp"

namespace modal::detail {
namespace {

/// Returns the bispectrum's problem, with its long sides set to 0 at these multipoles.
Problem without_long_sides(LateBispectrum bispectrum, const Problem& late, Interval multipoles) {
  for (Index field = 0; field < late.size.fields; ++field) {
    for (const Index side : bispectrum.long_sides)
      std::fill_n(&bispectrum.functions(field, side, 0, multipoles.begin), multipoles.size(), 0);
  }
  return bispectrum.against(late);
}

}  // namespace

LateBispectrum emission_bispectrum(const Experiment& experiment, const Array& curves, std::vector<Mode> modes,
                                   Array coefficients) {
  const Array mix = decorrelate(experiment.total, experiment.fields).mix;
  Array functions({mix.extent(0), curves.extent(0), 1, mix.extent(2)});
  for (Index f = 0; f < mix.extent(0); ++f) {
    for (Index i = 0; i < curves.extent(0); ++i) {
      for (Index l = 0; l <= experiment.fields.front().lmax; ++l) functions(f, i, 0, l) = mix(f, 0, l) * curves(i, l);
    }
  }
  return {std::move(functions), std::move(modes), std::move(coefficients)};
}

LateBispectrum point_source_bispectrum(const Experiment& experiment, double value) {
  const Index count = experiment.lmax() + 1;
  return emission_bispectrum(experiment, Array({1, count}, std::vector(count, 1.0)), {{0, 0, 0}},
                             Array({1, 1}, {value}));
}

std::vector<double> weighted_values(const LateBispectrum& bispectrum, const Problem& late,
                                    const std::vector<Triple>& triples) {
  const Problem problem = bispectrum.against(late);
  std::vector<double> values = multiply(ProjectedModes(problem).at(triples), bispectrum.coefficients).values();
  for (Index t = 0; t < length(triples); ++t) {
    const auto [scale, weight] = weighting_of(late, triples[t]);
    values[t] *= std::sqrt(weight) * scale;
  }
  return values;
}

SplitBeta split_beta(const LateBispectrum& bispectrum, const Problem& late, const LegendreTable& legendre, Index cut,
                     Scheduler& scheduler) {
  Scheduler quiet(scheduler.parallelism());
  const ProblemSize& size = late.size;
  Problem whole = without_long_sides(bispectrum, late, {0, cut + 1});
  whole.mode_weights = bispectrum.coefficients.values();
  auto [beta, rounding] = separable_sum("", whole, legendre, quiet);
  SplitBeta found{std::move(beta), std::move(rounding)};
  if (cut < size.lmin) return found;
  Problem squeezed = without_long_sides(bispectrum, late, {cut + 1, size.lmax + 1});
  squeezed.most_l1 = cut;
  multiply_add(direct_sum(fmt::format("late-time bispectrum to l = {}", cut), squeezed, false, scheduler),
               bispectrum.coefficients, Op::plain, Op::plain, found.beta);
  return found;
}

Array expected_beta(const LateBispectrum& bispectrum, const Problem& late, const LegendreTable& legendre,
                    const PseudoInverse& inverse, double amplitude, Scheduler& scheduler) {
  const Region region("late_bispectrum");
  const ProblemSize& size = late.size;
  // The modes cancel each other, while their errors have random signs. Of the whitened error, one shape sees the
  // fraction of one direction. Where that could be a hundredth of its sigma, or of the bispectrum itself, more of the
  // sum is made directly. No template is known to a millionth, so that is always good enough.
  const auto norm = [&](const Array& column) { return column_norms(inverse.whiten(column))[0]; };
  for (Index cut = 0; cut == 0 || (cut < size.lmax / 4 && !bispectrum.long_sides.empty());
       cut = std::max(4 * cut, size.lmin + 30)) {
    const auto [beta, rounding] = split_beta(bispectrum, late, legendre, cut, scheduler);
    const double whole = norm(beta);
    const double allowed = std::clamp(0.01 * std::sqrt(6.0) / amplitude, 1e-6 * whole, 0.01 * whole);
    if (norm(rounding) / std::sqrt(inverse.rank()) <= allowed) return beta;
  }
  return multiply(direct_sum("late-time bispectrum", bispectrum.against(late), false, scheduler),
                  bispectrum.coefficients);
}

}  // namespace modal::detail
