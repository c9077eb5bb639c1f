#pragma once

#include <vector>

#include "numerics/cholesky.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// Measures errors as `tolerance` bounds them: the largest relative error of a column, after whitening with the Gram
/// matrix at the cut 1e-8.
///
/// It whitens with the Cholesky factor of the Gram matrix plus the cut, at a tenth of the cost of the eigenvectors.
/// That shortens a kept component by at most sqrt(2), which is allowed for, and counts some dropped ones as well.
class ErrorGauge {
 public:
  explicit ErrorGauge(const Array& gram);

  /// The whitened norm of each column; infinite if the Gram matrix is too inaccurate to be positive definite above the
  /// cut.
  std::vector<double> whitened_norms(const Array& matrix) const;

  /// Whitens the columns. Row n depends only on the modes up to n, so the leading rows serve a leading part of the
  /// list.
  Array whitened(const Array& matrix) const;

  /// Whitens all columns where the error could come near `tolerance`, and otherwise only the likeliest to be the worst.
  double column_error(const Array& errors, const Array& values, double tolerance) const;

  /// What an error's whitened norm is multiplied by, to allow for the Cholesky factor.
  static constexpr double allowance = 1.4142135623730951;

 private:
  /// Modes that the Gram matrix couples with no others.
  struct Part {
    std::vector<Index> members;
    Cholesky factor;
  };

  std::vector<double> scales_;
  std::vector<Part> parts_;
  bool is_definite_ = true;
};

/// The largest relative error of a column, as it stands.
double raw_column_error(const Array& errors, const Array& values);

/// The relative error that the sampled method may leave in a shape's bispectrum. It moves fNL by this many sigma.
inline constexpr double most_sampling_error = 0.01;

/// Estimates the relative error that the sampled method leaves in each shape, for a column error of 1. A shape's
/// coefficients `alpha`, (primordial mode, shape), cancel between the columns, and their errors do not. The norms are
/// the whitened ones of the columns and of the shapes.
std::vector<double> error_magnifications(const std::vector<double>& of_columns, const Array& alpha,
                                         const std::vector<double>& of_shapes);

/// The likely rounding error of each entry, with a random sign, of a matrix that was integrated over mu.
/// `cubed_norms[i * p' + i']` is the integral of |P_ii'|^3 over mu and r. By Hoelder's inequality, the permanent of
/// their cube roots bounds the sum of the sizes of the entry's terms. If any rank may have summed by combinations, the
/// terms are theirs.
Array rounding_errors(const Problem& problem, const std::vector<double>& cubed_norms, bool by_combinations = false);

}  // namespace modal::detail
