#pragma once

#include "core/backend.hpp"
#include "core/blas.hpp"
#include "core/views.hpp"

namespace modal::detail {

/// c = op(a) op(b) + beta c, of column-major matrices in the execution space.
template <class Value>
struct Product {
  Op op_a, op_b;
  Columns<const Value> a, b;
  Value beta;
  Columns<Value> c;
};

/// Computes the product with KokkosBlas, which passes it on to the BLAS, cuBLAS or rocBLAS.
void multiply(const Product<double>& product);
void multiply(const Product<float>& product);

template <class View>
inline constexpr bool is_row_major = std::is_same_v<typename View::array_layout, Kokkos::LayoutRight>;

/// The View's memory as a column-major matrix, which for a row-major View is its transpose.
template <class Value, class View>
Columns<Value> memory_of(const View& view) {
  constexpr int slow = is_row_major<View> ? 0 : 1;
  const auto size = [](std::size_t n) { return static_cast<Index>(n); };
  return {view.data(), size(view.extent(1 - slow)), size(view.extent(slow)), size(view.stride(slow))};
}

/// Describes the product of Views in any mixture of layouts. KokkosBlas reaches a library only where all three layouts
/// agree, so the differences become transpositions.
template <class A, class B, class C, class Value = typename C::value_type>
Product<Value> product_of(Op op_a, Op op_b, const A& a, const B& b, double beta, const C& c) {
  const auto turned = [](Op op, bool turns) { return (op == Op::plain) != turns ? Op::plain : Op::transposed; };
  Product<Value> product{turned(op_a, is_row_major<A> != is_row_major<C>),
                         turned(op_b, is_row_major<B> != is_row_major<C>),
                         memory_of<const Value>(a),
                         memory_of<const Value>(b),
                         static_cast<Value>(beta),
                         memory_of<Value>(c)};
  if (is_row_major<C>) {
    std::swap(product.op_a, product.op_b);
    std::swap(product.a, product.b);
  }
  return product;
}

/// Cuts the product into `parts` smaller ones along the longer side of c, and returns number `part`.
template <class Value>
Product<Value> part_of(Product<Value> product, Index part, Index parts) {
  const bool by_rows = product.c.rows >= product.c.columns;
  const Interval some = part_of({0, by_rows ? product.c.rows : product.c.columns}, part, parts);
  const auto cut = [&](auto& matrix, bool rows) {
    matrix.data += some.begin * (rows ? 1 : matrix.stride);
    (rows ? matrix.rows : matrix.columns) = some.size();
  };
  cut(product.c, by_rows);
  cut(by_rows ? product.a : product.b, by_rows == ((by_rows ? product.op_a : product.op_b) == Op::plain));
  return product;
}

/// Equally spaced matrices of one shape.
template <class Value>
struct BatchOf {
  BlockOf<Value> first;
  Index step;

  KOKKOS_INLINE_FUNCTION BlockOf<Value> operator[](Index n) const {
    return block_at(first.data() + n * step, first.extent(0), first.extent(1), first.stride(1));
  }
};

/// c[n] = op(a[n]) op(b[n]) + beta c[n] for n < count, by cuBLAS or rocBLAS; without them by KokkosBatched, with one
/// team for each product. At most one of the two is transposed.
template <class Real>
void batched_gemm(Op op_a, Op op_b, Index count, const BatchOf<const Real>& a, const BatchOf<const Real>& b, Real beta,
                  const BatchOf<Real>& c, int team_size);

/// Holds while host threads each call gemm. It keeps the BLAS from starting threads of its own, and hides the region
/// that each call opens from Kokkos Tools, which expect regions from one thread only.
class ThreadedProducts : Pinned {
 public:
  ThreadedProducts();
  ~ThreadedProducts();

 private:
  int pool_threads_;
  Kokkos::Tools::Experimental::EventSet callbacks_;
};

}  // namespace modal::detail
