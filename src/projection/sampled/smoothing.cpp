#include "projection/sampled/smoothing.hpp"

#include <algorithm>
#include <cmath>

#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "numerics/spline.hpp"
#include "projection/sampled/multipole_sketch.hpp"

namespace modal::detail {
namespace {

/// The multipoles at which some late function of the field is not 0.
Interval support_of(const Problem& problem, Index field) {
  const auto is_empty = [&](Index l) {
    const Index p = problem.size.late_functions;
    for (Index i = field * p; i < (field + 1) * p; ++i) {
      if (problem.late(i, l) != 0) return false;
    }
    return true;
  };
  Interval support{problem.size.lmin, problem.size.lmax + 1};
  while (support.size() > 2 && is_empty(support.begin)) ++support.begin;
  while (support.size() > 2 && is_empty(support.end - 1)) --support.end;
  return support;
}

/// (spline, l): orthonormal quintic splines.
Array orthonormal_splines(Interval support, Index widest_step) {
  std::vector<double> knots;
  for (Index l = support.begin, step = 1; l + step / 2 < support.end - 1;
       l += step = std::clamp<Index>(l / 14, 1, widest_step)) {
    knots.push_back(static_cast<double>(l));
  }
  knots.push_back(static_cast<double>(support.end - 1));
  Array identity({length(knots), length(knots)});
  for (Index a = 0; a < length(knots); ++a) identity(a, a) = 1;
  const Splines splines(knots, std::move(identity), 5);
  Array cardinal({length(knots), support.size()});
  for (Index l = support.begin; l < support.end; ++l) {
    const Splines::Stencil stencil = splines.at(static_cast<double>(l));
    for (Index a = 0; a < length(knots); ++a) cardinal(a, l - support.begin) = splines.value(a, stencil);
  }
  return PseudoInverse(multiply(cardinal, cardinal, Op::plain, Op::transposed), 1e-12).whiten(cardinal);
}

}  // namespace

std::optional<Problem> smoothed(const Problem& problem, Index widest_step) {
  const Region region("smooth");
  const ProblemSize& size = problem.size;
  Array projected = large_array({size.fields, size.primordial_functions, size.radii, size.lmax + 1});
  std::vector<double> missed(size.fields * size.primordial_functions);
  for (Index field = 0; field < size.fields; ++field) {
    const Interval support = support_of(problem, field);
    const Array splines = orthonormal_splines(support, widest_step);
    for_each_on_host("Modal::Sampled::smooth", size.primordial_functions, [&](Index i) {
      Array flat({size.radii, support.size()});
      for (Index r = 0; r < size.radii; ++r) {
        const double* values = problem.projected_at(field, i, r);
        for (Index l = support.begin; l < support.end; ++l) flat(r, l - support.begin) = flattening(l) * values[l];
      }
      const Array fit = multiply(multiply(flat, splines, Op::plain, Op::transposed), splines);
      double error = 0;
      double square = 0;
      for (Index r = 0; r < size.radii; ++r) {
        for (Index n = 0; n < support.size(); ++n) {
          projected(field, i, r, support.begin + n) = fit(r, n) / flattening(support.begin + n);
          error += std::abs(problem.radial_weights[r]) * std::pow(fit(r, n) - flat(r, n), 2);
          square += std::abs(problem.radial_weights[r]) * std::pow(flat(r, n), 2);
        }
      }
      missed[field * size.primordial_functions + i] = std::sqrt(error * inverse_or_zero(square));
    });
  }
  if (*std::max_element(missed.begin(), missed.end()) > 0.1) return std::nullopt;
  Problem result = problem;
  result.projected = std::make_shared<const Array>(std::move(projected));
  result.function_rows.clear();
  return result;
}

}  // namespace modal::detail
