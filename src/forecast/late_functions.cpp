#include "forecast/late_functions.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "core/backend.hpp"
#include "core/blas.hpp"
#include "core/random.hpp"
#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {
namespace {

using Complex = std::complex<double>;

constexpr Index slices = 200;

/// v / sqrt(C), which takes one side of b to what the late modes expand.
double whitening(const Problem& problem, Node node) {
  return std::pow(v_factor(node.l), 2) * problem.leg_weight(node.field, node.l);
}

/// The coefficients of a random function such as shapes are made of: a polynomial, times exp(i omega k) in a band.
std::vector<Complex> random_factor(Index functions, bool has_carrier, Random& random) {
  std::vector<Complex> coefficients(functions);
  double size = 1;
  for (Index i = 0; i < functions; i += has_carrier ? 2 : 1) {
    coefficients[i] = size * Complex(random.centred(), random.centred());
    if (has_carrier && i + 1 < functions) coefficients[i + 1] = Complex(0, 1) * coefficients[i];
    size *= std::clamp(2.5 / static_cast<double>(i + 1), 0.4, 1.0);
  }
  // The first function, 1 / k, is far the largest, and no shape has it on all three sides.
  if (!has_carrier) coefficients[0] *= 0.02;
  return coefficients;
}

/// (real and imaginary part of each slice, i' * radii + r): what q~_i'(r, l) is summed with to give a random shape's
/// bispectrum along l, at two random other multipoles.
Array slice_weights(const Problem& problem, const BandBases& bases) {
  const ProblemSize& size = problem.size;
  Array weights({2 * slices, size.primordial_functions * size.radii});
  for_each_on_host("Modal::Carrier::slices", slices, [&](Index slice) {
    Random random(slice);
    std::vector<Complex> along_r(problem.radial_weights.begin(), problem.radial_weights.end());
    for (int side = 0; side < 2; ++side) {
      const Index field = random.below(size.fields);
      const ObservedField& observed = bases.fields()[field];
      // Cubes fall where the signal is, and the root of their density is divided out.
      const double lowest = std::cbrt(observed.lmin);
      const double root = lowest + even_point(slice)[side] * (std::cbrt(observed.lmax) - lowest);
      const Node node{field, std::lround(root * root * root)};
      const std::vector<Complex> factor = random_factor(size.primordial_functions, bases.carrier() > 0, random);
      for (Index r = 0; r < size.radii; ++r) {
        Complex value = 0;
        for (Index i = 0; i < length(factor); ++i) value += factor[i] * problem.projected_at(field, i, r)[node.l];
        along_r[r] *= root * whitening(problem, node) * value;
      }
    }
    const std::vector<Complex> factor = random_factor(size.primordial_functions, bases.carrier() > 0, random);
    for (Index n = 0; n < weights.extent(1); ++n) {
      const Complex weight = factor[n / size.radii] * along_r[n % size.radii];
      weights(2 * slice, n) = weight.real();
      weights(2 * slice + 1, n) = weight.imag();
    }
  });
  return weights;
}

}  // namespace

void fit_late_functions(BandBases& bases, const Problem& problem) {
  const Region region("late_functions");
  const Interval multipoles = bases.multipoles();
  const Array weights = slice_weights(problem, bases);
  const Index terms = weights.extent(1);
  const Index p = bases.late_basis.extent(0) / problem.size.fields;
  for (Index field = 0; field < problem.size.fields; ++field) {
    Array along({2 * slices, multipoles.end});
    host_gemm(Op::plain, Op::plain, {problem.projected_at(field, 0, 0), multipoles.end, terms, multipoles.end},
              {weights.data(), terms, 2 * slices, terms}, 0.0,
              {along.data(), multipoles.end, 2 * slices, multipoles.end});
    for (Index l = 0; l < multipoles.end; ++l) {
      const double factor = bases.fields()[field].covers(l) ? whitening(problem, {field, l}) : 0;
      for (Index n = 0; n < 2 * slices; ++n) along(n, l) *= factor;
    }
    const std::vector<double> norms = column_norms(along);
    const double scale = inverse_or_zero(*std::max_element(norms.begin(), norms.end()));
    std::for_each_n(along.data(), along.size(), [&](double& value) { value *= scale; });

    const auto [values, vectors] = symmetric_eigensystem(multiply(along, along, Op::plain, Op::transposed));
    std::fill_n(&bases.late_basis(field * p, 0), p * multipoles.end, 0);
    for (Index i = 0; i < p && values[2 * slices - 1 - i] > 1e-12 * values.back(); ++i) {
      const double* vector = &vectors(2 * slices - 1 - i, 0);
      // A resumed run must find the same sign.
      const auto [lowest, highest] = std::minmax_element(vector, vector + 2 * slices);
      const double factor = (*highest > -*lowest ? 1 : -1) / std::sqrt(values[2 * slices - 1 - i]);
      for (Index n = 0; n < 2 * slices; ++n)
        add_multiple(factor * vector[n], &along(n, 0), &bases.late_basis(field * p + i, 0), multipoles.end);
    }
  }
}

}  // namespace modal::detail
