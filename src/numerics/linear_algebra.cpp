#include "numerics/linear_algebra.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <string>

#include "core/backend.hpp"
#include "core/blas.hpp"
#include "core/memory.hpp"

namespace modal::detail {
namespace {

Index rows(const Array& matrix, Op op) { return matrix.extent(op == Op::plain ? 0 : 1); }
Index columns(const Array& matrix, Op op) { return matrix.extent(op == Op::plain ? 1 : 0); }

}  // namespace

void multiply_add(const Array& a, const Array& b, Op op_a, Op op_b, Array& c) {
  if (columns(a, op_a) != rows(b, op_b)) {
    throw std::logic_error("multiply: " + std::to_string(columns(a, op_a)) + " columns meet " +
                           std::to_string(rows(b, op_b)) + " rows");
  }
  if (a.empty() || b.empty()) return;
  // gemm would copy the whole matrix before it multiplied one column.
  if (c.extent(1) == 1) {
    for (Index i = 0; i < a.extent(0); ++i) {
      if (op_a == Op::plain) c.data()[i] += dot(&a(i, 0), b.data(), b.size());
      if (op_a == Op::transposed) add_multiple(b.data()[i], &a(i, 0), c.data(), c.size());
    }
    return;
  }
  // Read by columns, each Array is its own transpose.
  host_gemm(op_b, op_a, {b.data(), b.extent(1), b.extent(0), b.extent(1)},
            {a.data(), a.extent(1), a.extent(0), a.extent(1)}, 1.0, {c.data(), c.extent(1), c.extent(0), c.extent(1)});
}

Array multiply(const Array& a, const Array& b, Op op_a, Op op_b) {
  Array product = large_array({rows(a, op_a), columns(b, op_b)});
  multiply_add(a, b, op_a, op_b, product);
  return product;
}

Array transposed(const Array& matrix) {
  constexpr Index tile = 16;
  Array result = large_array({matrix.extent(1), matrix.extent(0)});
  for (Index first = 0; first < matrix.extent(0); first += tile) {
    const Index last = std::min(first + tile, matrix.extent(0));
    for (Index j = 0; j < matrix.extent(1); ++j) {
      for (Index i = first; i < last; ++i) result(j, i) = matrix(i, j);
    }
  }
  return result;
}

Array submatrix(const Array& matrix, const std::vector<Index>& rows, const std::vector<Index>& columns) {
  Array result = large_array({length(rows), length(columns)});
  for_each_if_large("Modal::Algebra::submatrix", length(rows), result.size(), [&](Index i) {
    const double* from = matrix.data() + rows[i] * matrix.extent(1);
    std::transform(columns.begin(), columns.end(), result.data() + i * length(columns),
                   [=](Index j) { return from[j]; });
  });
  return result;
}

std::vector<Index> first_indices(Index count) {
  std::vector<Index> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

std::vector<double> column_norms(const Array& matrix, const std::vector<double>& scales) {
  const Index count = matrix.extent(1);
  std::vector<double> norms(count);
  const Index parts = ceil_div(count, 512);
  for_each_if_large("Modal::Algebra::norms", parts, matrix.size(), [&](Index part) {
    const Interval mine = part_of({0, count}, part, parts);
    double* sums = norms.data();
    for (Index i = 0; i < matrix.extent(0); ++i) {
      const double* row = matrix.data() + i * count;
      const double scale = scales.empty() ? 1 : scales[i];
#pragma omp simd
      for (Index j = mine.begin; j < mine.end; ++j) sums[j] += (scale * row[j]) * (scale * row[j]);
    }
  });
  for (double& norm : norms) norm = std::sqrt(norm);
  return norms;
}

Array with_columns(const Array& matrix, Index columns) {
  Array result({matrix.extent(0), columns});
  for (Index row = 0; row < matrix.extent(0); ++row)
    std::copy_n(&matrix(row, 0), std::min(columns, matrix.extent(1)), &result(row, 0));
  return result;
}

void scale_both_sides(const std::vector<double>& scales, Array& matrix) {
  for (Index i = 0; i < length(scales); ++i) {
    for (Index j = 0; j < length(scales); ++j) matrix(i, j) *= scales[i] * scales[j];
  }
}

}  // namespace modal::detail
