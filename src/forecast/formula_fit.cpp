#include "forecast/formula_fit.hpp"

#include <cmath>

#include "basis/modes.hpp"
#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

constexpr Index polynomials = 14;

std::vector<double> symmetric_values(const ArrayFunction& formula, const std::vector<Triple>& triples) {
  Sides sides;
  for (const Triple& triple : triples) {
    for (const auto& order : orderings) {
      for (int side = 0; side < 3; ++side) sides[side].push_back(static_cast<double>(triple.l[order[side]]));
    }
  }
  const std::vector<double> all = formula.values(sides);
  std::vector<double> means(triples.size());
  for (Index n = 0; n < length(all); ++n) {
    if (!std::isfinite(all[n]))
      refuse("is {} at l1 = {}, l2 = {}, l3 = {}", all[n], sides[0][n], sides[1][n], sides[2][n]);
    means[n / 6] += all[n] / 6;
  }
  return means;
}

/// (function, l): Chebyshev polynomials of l^power, or of ln l for a power of 0, times l^(power - 1). They are made
/// orthonormal with the weight that a side has in the signal-to-noise.
Array curves_for(double power, const ObservedField& observed, const std::vector<double>& total) {
  const auto variable = [=](Index l) { return power > 0 ? std::pow(l, power) : std::log(l); };
  Array curves({polynomials, observed.lmax + 1});
  Array weighted = curves;
  for (Index l = observed.lmin; l <= observed.lmax; ++l) {
    const double place =
        (variable(l) - variable(observed.lmin)) * inverse_or_zero(variable(observed.lmax) - variable(observed.lmin));
    for (Index i = 0; i < polynomials; ++i) {
      curves(i, l) =
          std::pow(l, power - 1) * std::cos(static_cast<double>(i) * std::acos(std::min(2 * place - 1, 1.0)));
      weighted(i, l) = curves(i, l) * v_factor(l) / std::sqrt(total[l]);
    }
  }
  return PseudoInverse(multiply(weighted, weighted, Op::plain, Op::transposed), 1e-12).whiten(curves);
}

/// `roots` holds the root of each triple's weight, and `target` the formula times that.
FormulaFit fit_with(const Array& curves, const Experiment& experiment, const std::vector<Triple>& triples,
                    const std::vector<double>& roots, const std::vector<double>& target) {
  Problem problem;
  problem.late = curves;
  problem.late_modes = first_modes(triples_of(curves.extent(0)));
  problem.size.late_functions = curves.extent(0);
  const Index modes = problem.size.late_modes = length(problem.late_modes);
  const auto weighted_modes = [&](Interval some) {
    Array values = late_modes_at(problem, {triples.begin() + some.begin, triples.begin() + some.end});
    for (Index n = 0; n < values.size(); ++n) values.data()[n] *= roots[some.begin + n / modes];
    return values;
  };
  const Interval tested{length(triples) * 3 / 4, length(triples)};
  const Array fitted = weighted_modes({0, tested.begin});
  Array coefficients =
      PseudoInverse(multiply(fitted, fitted, Op::transposed), 1e-11)
          .solve(multiply(fitted, Array({tested.begin, 1}, {target.begin(), target.begin() + tested.begin}),
                          Op::transposed));
  Array missed = multiply(weighted_modes(tested), coefficients);
  const double* wanted = &target[tested.begin];
  add_multiple(-1, wanted, missed.data(), tested.size());
  const double share = 1 - dot(missed.data(), missed.data(), tested.size()) / dot(wanted, wanted, tested.size());
  return {emission_bispectrum(experiment, curves, problem.late_modes, std::move(coefficients)), std::fmax(share, 0)};
}

}  // namespace

FormulaFit fit_formula(const Experiment& experiment, const ArrayFunction& formula) {
  const Region region("formula");
  const ObservedField& observed = experiment.fields.front();
  const std::vector<double>& total = experiment.total.tt;
  const std::vector<Triple> triples = sample_triples({observed.lmin, observed.lmax}, 20000);
  if (length(triples) < 4) refuse("the multipoles of T make no triangle");
  std::vector<double> target = symmetric_values(formula, triples);
  std::vector<double> roots(triples.size());
  for (Index t = 0; t < length(triples); ++t) {
    const auto [l1, l2, l3] = triples[t].l;
    roots[t] = std::sqrt(triples[t].weight / total[l1] / total[l2] / total[l3]);
    target[t] *= roots[t];
  }
  // The first variable suits power laws, and the last one features at high multipoles.
  FormulaFit best{{}, -1};
  for (const double power : {0.0, 0.4, 1.0}) {
    FormulaFit fit = fit_with(curves_for(power, observed, total), experiment, triples, roots, target);
    if (fit.share > best.share) best = std::move(fit);
    if (best.share > 1 - 1e-6) break;
  }
  return best;
}

}  // namespace modal::detail
