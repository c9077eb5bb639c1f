#pragma once

// The Views of the kernels. All are column-major: KokkosBlas::gemm reaches a BLAS only if its arguments agree in
// layout.

#include <string>
#include <vector>

#include "core/common.hpp"
#include "core/kokkos.hpp"
#include "core/memory.hpp"

namespace modal::detail {

template <class Value>
using Vector = Kokkos::View<Value*, Kokkos::LayoutLeft, Space>;
template <class Value>
using MatrixOf = Kokkos::View<Value**, Kokkos::LayoutLeft, Space>;
using Matrix = MatrixOf<double>;
using ConstMatrix = Kokkos::View<const double**, Kokkos::LayoutLeft, Space>;

/// Parts of a Matrix. They own nothing, so threads may make and copy them freely.
template <class Value, class In = Space>
using BlockOf = Kokkos::View<Value**, Kokkos::LayoutLeft, In, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;
using Block = BlockOf<double>;
using ConstBlock = BlockOf<const double>;

template <class Value>
using Borrowed = Kokkos::View<const Value*, Kokkos::LayoutLeft, Space, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;

template <class Value>
Borrowed<Value> borrow(const Vector<const Value>& vector) {
  return Borrowed<Value>(vector.data(), vector.extent(0));
}

/// The matrix at `data` with `stride` values from one column to the next.
template <class In = Space, class Value>
KOKKOS_INLINE_FUNCTION BlockOf<Value, In> block_at(Value* data, Index rows, Index columns, Index stride) {
  return Kokkos::subview(BlockOf<Value, In>(data, stride, columns), Kokkos::pair<Index, Index>(0, rows), Kokkos::ALL());
}

template <class View>
BlockOf<typename View::value_type> whole(const View& view) {
  return block_at(view.data(), view.extent(0), view.extent(1), view.stride(1));
}

template <class View>
BlockOf<typename View::value_type> block_of(const View& view, Interval rows, Interval columns) {
  return Kokkos::subview(whole(view), Kokkos::pair<Index, Index>(rows.begin, rows.end),
                         Kokkos::pair<Index, Index>(columns.begin, columns.end));
}

template <class View>
Index rows_of(const View& view) {
  return static_cast<Index>(view.extent(0));
}

template <class View>
Index columns_of(const View& view) {
  return static_cast<Index>(view.extent(1));
}

template <class View>
BlockOf<typename View::value_type> rows_of(const View& view, Interval rows) {
  return block_of(view, rows, {0, columns_of(view)});
}

template <class View>
BlockOf<typename View::value_type> columns_of(const View& view, Interval columns) {
  return block_of(view, {0, rows_of(view)}, columns);
}

template <class Value = double>
MatrixOf<Value> uninitialised(const std::string& label, Index rows, Index columns) {
  MatrixOf<Value> matrix(Kokkos::view_alloc(Kokkos::WithoutInitializing, label), rows, columns);
  if (space_is_host) prefer_huge_pages(matrix.data(), matrix.size() * sizeof(Value));
  return matrix;
}

template <class Value>
Vector<const Value> upload(const std::string& label, const std::vector<Value>& values) {
  using Host =
      Kokkos::View<const Value*, Kokkos::LayoutLeft, Kokkos::HostSpace, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;
  const Vector<Value> view(Kokkos::view_alloc(Kokkos::WithoutInitializing, label), values.size());
  Kokkos::deep_copy(view, Host(values.data(), values.size()));
  return view;
}

/// The array as a matrix with its last axis down the rows and all others along the columns. On the host this is
/// the array's own memory, so the array must outlive the result.
inline ConstMatrix share(const std::string& label, const Array& array) {
  const Index rows = array.shape().back();
  const Index columns = array.size() / rows;
  if (space_is_host) return ConstMatrix(array.data(), rows, columns);
  const Matrix copy = uninitialised(label, rows, columns);
  Kokkos::deep_copy(copy, BlockOf<const double, Kokkos::HostSpace>(array.data(), rows, columns));
  return copy;
}

/// Copies a whole matrix, column after column, to host memory.
inline void download(const ConstMatrix& matrix, double* to) {
  Kokkos::deep_copy(BlockOf<double, Kokkos::HostSpace>(to, matrix.extent(0), matrix.extent(1)), matrix);
}

}  // namespace modal::detail
