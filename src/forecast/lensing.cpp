#include "forecast/lensing.hpp"

#include <cmath>
#include <map>
#include <tuple>

#include "basis/modes.hpp"

namespace modal::detail {
namespace {

/// Coefficients of L1^a L2^b L3^c.
using Polynomial = std::map<std::array<int, 3>, double>;

Polynomial operator*(const Polynomial& left, const Polynomial& right) {
  Polynomial product;
  for (const auto& [a, x] : left) {
    for (const auto& [b, y] : right) product[{a[0] + b[0], a[1] + b[1], a[2] + b[2]}] += x * y;
  }
  return product;
}

Polynomial linear(double l1, double l2, double l3) { return {{{1, 0, 0}, l1}, {{0, 1, 0}, l2}, {{0, 0, 1}, l3}}; }

/// For an even sum of multipoles, with D = L2 + L3 - L1,
///   R^E = (D (D - 2) - 2 L2 L3) / (2 sqrt(L2 (L2 - 2) L3 (L3 - 2))).
/// The roots are left to the 1D functions.
Polynomial coupling(Field lensed) {
  Polynomial deflection = linear(0.5, 0.5, -0.5);
  if (lensed == temperature) return deflection;
  Polynomial half_of_d_less_2 = linear(-0.5, 0.5, 0.5);
  half_of_d_less_2[{0, 0, 0}] = -1;
  Polynomial ratio = linear(-1, 1, 1) * half_of_d_less_2;
  ratio[{0, 1, 1}] -= 1;
  return deflection * ratio;
}

/// A 1D function: which of the three sides it is on, the lensed field, and its power of L.
using Factor = std::tuple<int, Field, int>;

double value_of(const Factor& factor, const Experiment& experiment, double with_potential, Field observed, Index l) {
  const auto [side, lensed, power] = factor;
  const auto big_l = static_cast<double>(l * (l + 1));
  if (side == 0) return std::pow(big_l, power) * with_potential;
  const double spectrum = side == 1 ? experiment.lensed.between(observed, lensed)[l] : observed == lensed ? 1 : 0;
  return std::pow(big_l, power) * spectrum / (lensed == polarisation ? std::sqrt(big_l * (big_l - 2)) : 1);
}

}  // namespace

LateBispectrum lensing_bispectrum(const Experiment& experiment, const PerField<std::vector<double>>& with_potential) {
  std::map<Factor, int> factors;
  std::vector<Mode> modes;
  std::vector<double> coefficients;
  for (const ObservedField& observed : experiment.fields) {
    for (const auto& [powers, coefficient] : coupling(observed.field)) {
      if (coefficient == 0) continue;
      Mode& mode = modes.emplace_back();
      for (int side = 0; side < 3; ++side) {
        const Factor factor{side, side == 0 ? temperature : observed.field, powers[side]};
        mode[side] = factors.emplace(factor, static_cast<int>(factors.size())).first->second;
      }
      coefficients.push_back(6 * coefficient);  // a mode is the mean over the orderings
    }
  }

  const Index fields = length(experiment.fields);
  const Array mix = decorrelate(experiment.total, experiment.fields).mix;
  Array functions({fields, length(factors), 1, experiment.lmax() + 1});
  std::vector<Index> long_sides;
  for (const auto& [factor, index] : factors) {
    if (std::get<0>(factor) == 0) long_sides.push_back(index);
    for (Index x = 0; x < fields; ++x) {
      for (Index l = experiment.fields[x].lmin; l <= experiment.fields[x].lmax; ++l) {
        const Field field = experiment.fields[x].field;
        const double value = value_of(factor, experiment, with_potential[field][l], field, l);
        for (Index f = 0; f < fields; ++f) functions(f, index, 0, l) += mix(f, x, l) * value;
      }
    }
  }
  const Index count = length(modes);
  return {std::move(functions), std::move(modes), Array({count, 1}, std::move(coefficients)), long_sides};
}

}  // namespace modal::detail
