#pragma once

// The Views of the kernels.
//
// A Table has the layout that the backend chooses: its last index has unit stride on a host, and its first on a device.
// So a device's threads run along the first index, and a host's vector loops along the last. The Legendre tables and
// the basis arrays are Tables, and so is what a step makes from them entry by entry.
//
// A Matrix is a work buffer, and is column-major everywhere: its shape changes from one product to the next.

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
template <class Value>
using TableOf = Kokkos::View<Value**, Space>;
using Table = TableOf<const double>;

/// Parts of a Matrix, and of a Table. They own nothing, so threads may make and copy them freely.
template <class Value, class In = Space, class Layout = Kokkos::LayoutLeft>
using BlockOf = Kokkos::View<Value**, Layout, In, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;
using Block = BlockOf<double>;
using ConstBlock = BlockOf<const double>;
template <class Value>
using TableBlockOf = BlockOf<Value, Space, Space::array_layout>;
using TableBlock = TableBlockOf<double>;
using ConstTableBlock = TableBlockOf<const double>;

template <class View>
using PartOf = BlockOf<typename View::value_type, Space, typename View::array_layout>;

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
PartOf<View> whole(const View& view) {
  return view;
}

template <class View>
PartOf<View> block_of(const View& view, Interval rows, Interval columns) {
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
PartOf<View> rows_of(const View& view, Interval rows) {
  return block_of(view, rows, {0, columns_of(view)});
}

template <class View>
PartOf<View> columns_of(const View& view, Interval columns) {
  return block_of(view, {0, rows_of(view)}, columns);
}

/// Views of a higher rank over the memory of a Block or a Table. `Data` is such as `const double***`.
template <class Data>
using Strided = Kokkos::View<Data, Kokkos::LayoutStride, Space, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;

/// Splits the rows and the columns of a matrix into several axes each, of which the first is the fastest. With
/// `rows` {n} and `columns` {a, b}, the result's entry (i, j, k) is the matrix's entry (i, j + a k).
template <class Data, class View>
Strided<Data> with_axes(const View& view, std::initializer_list<Index> rows, std::initializer_list<Index> columns) {
  Kokkos::LayoutStride layout;
  int axis = 0;
  for (const int side : {0, 1}) {
    std::size_t stride = view.stride(side);
    for (const Index extent : side == 0 ? rows : columns) {
      layout.dimension[axis] = extent;
      layout.stride[axis++] = stride;
      stride *= extent;
    }
  }
  return Strided<Data>(view.data(), layout);
}

template <class Value = double>
MatrixOf<Value> uninitialised(const std::string& label, Index rows, Index columns) {
  MatrixOf<Value> matrix(Kokkos::view_alloc(Kokkos::WithoutInitializing, label), rows, columns);
  if (space_is_host) prefer_huge_pages(matrix.data(), matrix.size() * sizeof(Value));
  return matrix;
}

/// Overwrites the first entries of the View.
template <class Value>
void copy_to(const Vector<Value>& view, const std::vector<Value>& values) {
  using Host =
      Kokkos::View<const Value*, Kokkos::LayoutLeft, Kokkos::HostSpace, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;
  Kokkos::deep_copy(Kokkos::subview(view, Kokkos::pair<Index, Index>(0, length(values))),
                    Host(values.data(), values.size()));
}

template <class Value>
Vector<const Value> upload(const std::string& label, const std::vector<Value>& values) {
  const Vector<Value> view(Kokkos::view_alloc(Kokkos::WithoutInitializing, label), values.size());
  copy_to(view, values);
  return view;
}

/// Host memory in C order, as a Table of its own.
template <class Value>
TableOf<const Value> upload_table(const std::string& label, const Value* values, Index rows, Index columns) {
  const TableOf<Value> table(Kokkos::view_alloc(Kokkos::WithoutInitializing, label), rows, columns);
  const auto mirror = Kokkos::create_mirror_view(table);
  Kokkos::deep_copy(mirror, BlockOf<const Value, Kokkos::HostSpace, Kokkos::LayoutRight>(values, rows, columns));
  Kokkos::deep_copy(table, mirror);
  return table;
}

/// The array as a Table of (all other axes, last axis). On a host this is the array's own memory, so the array must
/// outlive the result.
inline Table as_table(const std::string& label, const Array& array) {
  const Index columns = array.shape().back();
  const Index rows = array.size() / columns;
  return space_is_host ? Table(array.data(), rows, columns) : upload_table(label, array.data(), rows, columns);
}

/// Copies a whole matrix, column after column, to host memory.
inline void download(const Matrix& matrix, double* to) {
  Kokkos::deep_copy(BlockOf<double, Kokkos::HostSpace>(to, matrix.extent(0), matrix.extent(1)), matrix);
}

}  // namespace modal::detail
