#include "estimator/sky/non_gaussian.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "numerics/radial_weights.hpp"
#include "projection/common/problem.hpp"
#include "shapes/fit.hpp"
#include "shapes/templates.hpp"

namespace modal::detail {
namespace {

bool is_local(const Shape& shape) {
  const std::array<double, 3> triangles[] = {
      {0.05, 0.05, 0.05}, {0.001, 0.1, 0.1005}, {0.013, 0.021, 0.03}, {2e-4, 3e-4, 4e-4}};
  return std::all_of(std::begin(triangles), std::end(triangles), [&](const auto& k) {
    return std::abs(shape.function(k[0], k[1], k[2]) / local_shape(k[0], k[1], k[2]) - 1) < 1e-9;
  });
}

/// The coefficients of (k / pivot)^power in the primordial functions, if they hold it.
std::optional<Array> power_law_in_basis(const BandBases& bases, double power) {
  constexpr Index points = 600;
  const Basis basis = bases.primordial_basis();
  Array functions({points, basis.count()});
  Array values({points, 1});
  for (Index n = 0; n < points; ++n) {
    const double k = bases.kmin + (bases.kmax - bases.kmin) * std::pow((static_cast<double>(n) + 1) / points, 2);
    basis.evaluate(k, &functions(n, 0));
    values(n, 0) = std::pow(k / bases.cosmology().pivot, power);
  }
  Array coefficients = PseudoInverse(multiply(functions, functions, Op::transposed), 1e-13)
                           .solve(multiply(functions, values, Op::transposed));
  Array missed = multiply(functions, coefficients);
  add_multiple(-1, values.data(), missed.data(), points);
  if (column_norms(missed)[0] > 1e-7 * column_norms(values)[0]) return std::nullopt;
  return coefficients;
}

}  // namespace

Filters late_filters(const BandBases& bases) {
  const Index fields = length(bases.fields());
  Filters filters{bases.late_basis};
  const Index multipoles = filters.values.extent(1);
  for (Index n = 0; n < filters.values.size(); ++n) filters.values.data()[n] /= v_factor(n % multipoles);
  filters.values.reshape({fields, bases.late_basis.extent(0) / fields, multipoles});
  return filters;
}

QuadraticForm modal_form(const BandBases& bases, const Array& coefficients) {
  // The term is 1/6 of the symmetric tensor c_ijk, in which each of a mode's three terms has a third of its
  // coefficient.
  const PairExpansion expansion = expand_in_pairs(bases.late_modes);
  const Filters filters = late_filters(bases);
  QuadraticForm form{filters, filters, expansion.pairs,
                     Array({coefficients.extent(0) * filters.count(), length(expansion.pairs)})};
  for (Index result = 0; result < coefficients.extent(0); ++result) {
    for (Index term = 0; term < length(expansion.pair_of_term); ++term) {
      form.coefficients(result * filters.count() + expansion.single_of_term[term], expansion.pair_of_term[term]) +=
          coefficients(result, term % coefficients.extent(1)) / 18;
    }
  }
  return form;
}

std::optional<std::vector<QuadraticForm>> local_forms(const BandBases& bases, const Tables& tables, const Shape& shape,
                                                      double fnl) {
  // With f = k^2 and g = k^(ns - 2), b = 2 A^2 (5/3)^3 fNL times the integral over r of r^2 (f~ g~ g~ + g~ f~ g~ + g~
  // g~ f~).
  const std::optional<Array> f = power_law_in_basis(bases, 2);
  const std::optional<Array> g = power_law_in_basis(bases, shape.tilt ? bases.cosmology().ns - 2 : -1);
  if (!is_local(shape) || (shape.tilt && shape.tilt_amplitude_only) || !f || !g) return std::nullopt;
  const double amplitude = fnl * normalisation_of_shapes(bases.cosmology()) / 6;
  const std::vector<double> weights = integration_weights(bases.r, bases.integrator);
  const Index fields = length(bases.fields());
  const Index multipoles = tables.cl.shape().back();
  constexpr int shells = 32;
  std::vector<QuadraticForm> forms;
  for (Index r = 0; r < length(bases.r); ++r) {
    const int shell = static_cast<int>(r % shells);
    if (shell == 0) {
      const Filters none{Array({fields, shells, multipoles})};
      forms.push_back({none, none, {}, Array({fields * shells, fields * fields * shells})});
      for (int n = 0; n < fields * fields * shells; ++n) {
        forms.back().pairs.push_back({n % shells + shells * static_cast<int>(n / shells % fields),
                                      n % shells + shells * static_cast<int>(n / shells / fields)});
      }
    }
    QuadraticForm& form = forms.back();
    for (Index field = 0; field < fields; ++field) {
      for (Index l = bases.fields()[field].lmin; l <= bases.fields()[field].lmax; ++l) {
        const double whitening = 1 / std::sqrt(tables.cl.data()[field * multipoles + l]);
        for (Index i = 0; i < f->size(); ++i) {
          const double value =
              whitening *
              tables.projected_basis.data()[((field * f->size() + i) * length(bases.r) + r) * multipoles + l];
          form.input.values(field, shell, l) += (*g)(i, 0) * value;
          form.output.values(field, shell, l) += (*f)(i, 0) * value;
        }
      }
      // The potential is the sum of the fields' maps, and each field sees all of its square.
      for (Index pair = shell; pair < length(form.pairs); pair += shells) {
        form.coefficients(field * shells + shell, pair) = amplitude * weights[r] * bases.r[r] * bases.r[r];
      }
    }
  }
  return forms;
}

}  // namespace modal::detail
