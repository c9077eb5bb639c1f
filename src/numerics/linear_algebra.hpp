#pragma once

// Dense algebra on the host, on two-dimensional Arrays.

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// op(a) op(b).
Array multiply(const Array& a, const Array& b, Op op_a = Op::plain, Op op_b = Op::plain);

/// c += op(a) op(b).
void multiply_add(const Array& a, const Array& b, Op op_a, Op op_b, Array& c);

Array transposed(const Array& matrix);

/// The given rows and columns.
Array submatrix(const Array& matrix, const std::vector<Index>& rows, const std::vector<Index>& columns);

/// Returns the matrix with each row cut, or padded with zeros, to this many columns.
Array with_columns(const Array& matrix, Index columns);

/// matrix(i, j) *= scales[i] scales[j].
void scale_both_sides(const std::vector<double>& scales, Array& matrix);

/// 0, ..., count - 1.
std::vector<Index> first_indices(Index count);

/// The Euclidean norm of each column, with each row times its scale if those are given.
std::vector<double> column_norms(const Array& matrix, const std::vector<double>& scales = {});

inline double dot(const double* a, const double* b, Index count) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index n = 0; n < count; ++n) sum += a[n] * b[n];
  return sum;
}

/// y += factor x.
inline void add_multiple(double factor, const double* x, double* y, Index count) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) y[n] += factor * x[n];
}

/// 1 / x, or 0 where x is 0.
inline double inverse_or_zero(double x) { return x != 0 ? 1 / x : 0; }

}  // namespace modal::detail
