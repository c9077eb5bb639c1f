#include "projection/common/error_gauge.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/random.hpp"
#include "core/timers.hpp"
#include "numerics/lapack.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// By power iteration, which is close enough for placing a cut.
double largest_eigenvalue(const Array& matrix) {
  const Index size = matrix.extent(0);
  Random random(1);
  std::vector<double> vector(size);
  std::vector<double> next(size);
  for (double& value : vector) value = random.centred();
  double norm = 0;
  for (int iteration = 0; iteration < 8; ++iteration) {
    for_each_on_host("Modal::Gauge::power", size, [&](Index n) { next[n] = dot(&matrix(n, 0), vector.data(), size); });
    norm = std::sqrt(dot(next.data(), next.data(), size));
    for (Index n = 0; n < size; ++n) vector[n] = next[n] * inverse_or_zero(norm);
  }
  return std::max(norm, 1.0);
}

double largest_ratio(const std::vector<double>& errors, const std::vector<double>& values) {
  double largest = 0;
  for (Index n = 0; n < length(errors); ++n) {
    if (!std::isfinite(errors[n]) || !std::isfinite(values[n])) return infinity;
    if (errors[n] > 0) largest = std::max(largest, errors[n] / values[n]);
  }
  return largest;
}

}  // namespace

ErrorGauge::ErrorGauge(const Array& gram) : scales_(unit_diagonal_scales(gram)) {
  const Region region("estimate");
  double largest = 0;
  for (const std::vector<Index>& members : uncoupled_blocks(gram)) {
    parts_.push_back({members, scaled_block(gram, scales_, members)});
    largest = std::max(largest, largest_eigenvalue(parts_.back().factor));
  }
  for (auto& [members, factor] : parts_) {
    const int size = static_cast<int>(members.size());
    for (Index i = 0; i < size; ++i) factor(i, i) += gram_cut * largest;
    int status = 0;
    dpotrf_("L", &size, factor.data(), &size, &status, 1);
    is_definite_ = is_definite_ && status == 0;
  }
}

std::vector<double> ErrorGauge::whitened_norms(const Array& matrix) const {
  const int columns = static_cast<int>(matrix.extent(1));
  std::vector<double> norms(columns);
  for (const auto& [members, factor] : parts_) {
    const int rows = static_cast<int>(members.size());
    Array part({rows, columns});
    for (Index i = 0; i < rows; ++i) add_multiple(scales_[members[i]], &matrix(members[i], 0), &part(i, 0), columns);
    // LAPACK sees the transpose, so L^-1 x is a solve from the right.
    const double one = 1;
    dtrsm_("R", "L", "T", "N", &columns, &rows, &one, factor.data(), &rows, part.data(), &columns, 1, 1, 1, 1);
    const std::vector<double> own = column_norms(part);
    for (Index n = 0; n < columns; ++n) norms[n] = std::hypot(norms[n], own[n]);
  }
  return norms;
}

double ErrorGauge::column_error(const Array& errors, const Array& values, const std::vector<double>& further) const {
  const Region region("estimate");
  if (!is_definite_) return infinity;
  std::vector<double> norms = whitened_norms(errors);
  for (Index n = 0; n < length(norms); ++n)
    norms[n] = std::hypot(std::sqrt(2.0) * norms[n], further.empty() ? 0 : further[n]);
  return largest_ratio(norms, whitened_norms(values));
}

double raw_column_error(const Array& errors, const Array& values) {
  return largest_ratio(column_norms(errors), column_norms(values));
}

Array rounding_errors(const Problem& problem, const std::vector<double>& cubes) {
  // Each term has a relative error of some ulp, from the sums over l and mu.
  const double scale = 4 * std::numeric_limits<double>::epsilon() / (48 * pi);
  const Index functions = problem.size.primordial_functions;
  std::vector<double> norms(cubes.size());
  std::transform(cubes.begin(), cubes.end(), norms.begin(), [](double cube) { return std::cbrt(cube); });
  Array errors({problem.size.late_modes, problem.size.primordial_modes});
  Random random(1);
  std::vector<double> signs(errors.extent(0) + errors.extent(1));
  for (double& sign : signs) sign = scale * random.sign();
  for_each_on_host("Modal::Gauge::rounding", errors.extent(0), [&](Index n) {
    const auto [i, j, k] = problem.late_modes[n];
    for (Index m = 0; m < errors.extent(1); ++m) {
      errors(n, m) = signs[n + m] * permanent(problem.primordial_modes[m], &norms[i * functions], &norms[j * functions],
                                              &norms[k * functions]);
    }
  });
  return errors;
}

}  // namespace modal::detail
