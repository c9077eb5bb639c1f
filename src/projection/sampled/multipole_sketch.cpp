#include "projection/sampled/multipole_sketch.hpp"

#include <algorithm>
#include <cmath>

#include "core/backend.hpp"
#include "core/blas.hpp"
#include "core/random.hpp"
#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// (i, l - lmin): an orthonormal basis for a field's late functions. Whitening treats all their combinations alike.
Array orthonormal_late(const Problem& problem, Index field) {
  const ProblemSize& size = problem.size;
  const Index count = size.multipoles();
  Array basis({size.late_functions, count});
  for (Index i = 0; i < size.late_functions; ++i) {
    double* row = &basis(i, 0);
    std::copy_n(&problem.late(field * size.late_functions + i, size.lmin), count, row);
    const double before = std::sqrt(dot(row, row, count));
    for (Index j = 0; j < i; ++j) add_multiple(-dot(row, &basis(j, 0), count), &basis(j, 0), row, count);
    // What is this near the span of the others falls below the Gram matrix's cut.
    const double scale = inverse_or_zero(std::max(std::sqrt(dot(row, row, count)), 1e-4 * before));
    for (Index l = 0; l < count; ++l) row[l] *= scale;
  }
  return basis;
}

/// (i', r): how much each projected function matters. All functions count alike and so do all multipoles; a radius
/// counts by its weight times the size there of the two other factors of a mode.
Array importance(const Problem& problem, Index field) {
  const ProblemSize& size = problem.size;
  const Index functions = size.primordial_functions;
  const Index count = size.multipoles();
  Array energy({functions, count});
  for_each_on_host("Modal::Sketch::energy", functions, [&](Index i) {
    for (Index r = 0; r < size.radii; ++r) {
      const double* values = problem.projected_at(field, i, r) + size.lmin;
      const double weight = std::abs(problem.radial_weights[r]);
      for (Index l = 0; l < count; ++l) energy(i, l) += weight * values[l] * values[l];
    }
  });
  // Scale functions and multipoles in turn until the energy is spread evenly over both.
  std::vector<double> by_function(functions, 1);
  std::vector<double> by_multipole(count, 1);
  for (int sweep = 0; sweep < 4; ++sweep) {
    std::vector<double> sums(count);
    for (Index i = 0; i < functions; ++i) {
      by_function[i] = inverse_or_zero(dot(&energy(i, 0), by_multipole.data(), count));
      add_multiple(by_function[i], &energy(i, 0), sums.data(), count);
    }
    std::transform(sums.begin(), sums.end(), by_multipole.begin(), inverse_or_zero);
  }
  Array result({functions, size.radii});
  for_each_on_host("Modal::Sketch::importance", size.radii, [&](Index r) {
    double others = 0;
    for (Index i = 0; i < functions; ++i) {
      const double* values = problem.projected_at(field, i, r) + size.lmin;
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index l = 0; l < count; ++l) sum += by_multipole[l] * values[l] * values[l];
      others += by_function[i] * sum;
    }
    for (Index i = 0; i < functions; ++i) {
      result(i, r) = std::abs(problem.radial_weights[r]) * others * std::sqrt(by_function[i]);
    }
  });
  return result;
}

Array random_matrix(Index rows, Index columns, Random& random) {
  Array matrix({rows, columns});
  std::generate_n(matrix.data(), matrix.size(), [&] { return random.centred(); });
  return matrix;
}

}  // namespace

Sketch sketch_multipoles(const Problem& problem, Index field) {
  constexpr Index features = 32;
  constexpr Index own = Sketch::features_apart;
  const Region region("sketch");
  const ProblemSize& size = problem.size;
  const Index count = size.multipoles();
  const Index functions = size.primordial_functions;
  Random random(1 + field);
  const Array weights = importance(problem, field);
  Array mix = random_matrix(weights.size(), own, random);
  for (Index n = 0; n < mix.size(); ++n) mix.data()[n] *= weights.data()[n / own];
  Sketch sketch{{}, Array({count, functions * own})};
  for_each_on_host("Modal::Sketch::radii", functions, [&](Index i) {
    host_gemm(Op::plain, Op::transposed, {&mix(i * size.radii, 0), own, size.radii, own},
              {problem.projected_at(field, i, 0) + size.lmin, count, size.radii, problem.projected->shape().back()},
              0.0, {&sketch.apart(0, i * own), own, count, functions * own});
  });
  sketch.mixed = multiply(sketch.apart, random_matrix(functions * own, features, random));
  const Array late =
      multiply(orthonormal_late(problem, field), random_matrix(size.late_functions, features, random), Op::transposed);
  for (Index l = 0; l < count; ++l) {
    for (Index t = 0; t < features; ++t) sketch.mixed(l, t) *= late(l, t);
    for (Index t = 0; t < functions * own; ++t) sketch.apart(l, t) *= late(l, t % own);
  }
  return sketch;
}

}  // namespace modal::detail
