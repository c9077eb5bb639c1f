#include "projection/common/error_gauge.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/random.hpp"
#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "projection/separable/combinations.hpp"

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
  std::vector<std::pair<std::vector<Index>, Array>> blocks;
  for (const std::vector<Index>& members : uncoupled_blocks(gram)) {
    blocks.emplace_back(members, scaled_block(gram, scales_, members));
    largest = std::max(largest, largest_eigenvalue(blocks.back().second));
  }
  for (auto& [members, block] : blocks) {
    for (Index i = 0; i < length(members); ++i) block(i, i) += gram_cut * largest;
    parts_.push_back({members, Cholesky(std::move(block))});
    is_definite_ = is_definite_ && parts_.back().factor.is_definite();
  }
}

Array ErrorGauge::whitened(const Array& matrix) const {
  const Index columns = matrix.extent(1);
  Array result = large_array(matrix.shape());
  for (const auto& [members, factor] : parts_) {
    const Index rows = length(members);
    Array apart({parts_.size() > 1 ? rows : 0, columns});
    Array& part = parts_.size() > 1 ? apart : result;
    for (Index i = 0; i < rows; ++i) add_multiple(scales_[members[i]], &matrix(members[i], 0), &part(i, 0), columns);
    factor.whiten_columns(part);
    for (Index i = 0; i < apart.extent(0); ++i) std::copy_n(&apart(i, 0), columns, &result(members[i], 0));
  }
  return result;
}

std::vector<double> ErrorGauge::whitened_norms(const Array& matrix) const {
  const Region region("estimate");
  return is_definite_ ? column_norms(whitened(matrix)) : std::vector<double>(matrix.extent(1), infinity);
}

double ErrorGauge::column_error(const Array& errors, const Array& values, double tolerance) const {
  const std::vector<double> ratios = [&] {
    const std::vector<double> of_values = column_norms(values, scales_);
    std::vector<double> of_errors = column_norms(errors, scales_);
    for (Index n = 0; n < length(of_errors); ++n) of_errors[n] *= inverse_or_zero(of_values[n]);
    return of_errors;
  }();
  // Whitening magnifies no ratio by more than the root of the cut.
  constexpr Index few = 48;
  std::vector<Index> columns = first_indices(length(ratios));
  const auto is_harmless = [&](double ratio) { return ratio < 0.1 * tolerance * std::sqrt(gram_cut); };
  if (length(columns) > 2 * few && std::all_of(ratios.begin(), ratios.end(), is_harmless)) {
    std::stable_sort(columns.begin(), columns.end(), [&](Index a, Index b) { return ratios[a] > ratios[b]; });
    for (Index n = 1; n < few; ++n) columns[few + n] = columns[few + n * (length(columns) - few) / few];
    columns.resize(2 * few);
  }
  const std::vector<Index> rows = first_indices(errors.extent(0));
  return allowance * largest_ratio(whitened_norms(submatrix(errors, rows, columns)),
                                   whitened_norms(submatrix(values, rows, columns)));
}

double raw_column_error(const Array& errors, const Array& values) {
  return largest_ratio(column_norms(errors), column_norms(values));
}

std::vector<double> error_magnifications(const std::vector<double>& of_columns, const Array& alpha,
                                         const std::vector<double>& of_shapes) {
  // The estimate is that of the worst column. What columns do not have in common was measured at up to 0.14 of it.
  constexpr double independent_part = 0.2;
  std::vector<double> factors = column_norms(alpha, of_columns);
  for (Index s = 0; s < length(factors); ++s) factors[s] *= independent_part * inverse_or_zero(of_shapes[s]);
  return factors;
}

Array rounding_errors(const Problem& problem, const std::vector<double>& cubed_norms, bool by_combinations) {
  // Each term has a relative error of some ulp, from the sums over l and mu.
  const double scale = 4 * std::numeric_limits<double>::epsilon() / (48 * pi);
  const Index functions = problem.size.primordial_functions;
  std::vector<double> norms(cubed_norms.size());
  std::transform(cubed_norms.begin(), cubed_norms.end(), norms.begin(), [](double cube) { return std::cbrt(cube); });
  Array errors = large_array({problem.size.late_modes, problem.size.primordial_modes});
  Random random(1);
  std::vector<double> signs(errors.extent(0) + errors.extent(1));
  // In opposite pairs: a few modes might otherwise all draw one sign, and whitening hardly magnifies a smooth error.
  for (Index n = 0; n < length(signs); ++n) signs[n] = n % 2 == 0 ? scale * random.sign() : -signs[n - 1];
  const Array bounds = by_combinations ? CombinationExpansion(problem).bounds(norms) : Array();
  for_each_on_host("Modal::Gauge::rounding", errors.extent(0), [&](Index n) {
    const auto [i, j, k] = problem.late_modes[n];
    if (by_combinations) {
      const double* const rows[] = {&bounds(i, 0), &bounds(j, 0), &bounds(k, 0)};
      double* out = &errors(n, 0);
      for (Index m = 0; m < length(problem.primordial_modes); ++m)
        out[m] = signs[n + m] * rows[0][m] * rows[1][m] * rows[2][m];
      return;
    }
    for (Index m = 0; m < errors.extent(1); ++m) {
      errors(n, m) = signs[n + m] * permanent(problem.primordial_modes[m], &norms[i * functions], &norms[j * functions],
                                              &norms[k * functions]);
    }
  });
  return errors;
}

}  // namespace modal::detail
