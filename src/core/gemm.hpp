#pragma once

#include "core/backend.hpp"
#include "core/views.hpp"

namespace modal::detail {

/// A factor of a product whose result, of doubles or floats, settles its type.
template <class Value>
using FactorOf = std::enable_if_t<!std::is_const_v<Value>, BlockOf<const Value>>;

/// c = op(a) op(b) + beta c in the default execution space, by KokkosBlas.
template <class Value>
void gemm(Op op_a, Op op_b, const FactorOf<Value>& a, const FactorOf<Value>& b, double beta, const BlockOf<Value>& c);

/// Equally spaced matrices of one shape.
template <class Value>
struct BatchOf {
  BlockOf<Value> first;
  Index step;

  KOKKOS_INLINE_FUNCTION BlockOf<Value> operator[](Index n) const {
    return block_at(first.data() + n * step, first.extent(0), first.extent(1), first.stride(1));
  }
};
using Batch = BatchOf<double>;
using ConstBatch = BatchOf<const double>;

/// c[n] = op(a[n]) b[n] for n < count, by cuBLAS or rocBLAS; without them by KokkosBatched, with one team for each
/// product.
void batched_gemm(Op op_a, Index count, const ConstBatch& a, const ConstBatch& b, const Batch& c, int team_size);

/// Holds while host threads each call gemm. It keeps the BLAS from starting threads of its own, and hides the region
/// that each call opens from Kokkos Tools, which expect regions from one thread only.
class ThreadedProducts {
 public:
  ThreadedProducts();
  ~ThreadedProducts();
  ThreadedProducts(const ThreadedProducts&) = delete;
  ThreadedProducts& operator=(const ThreadedProducts&) = delete;

 private:
  int pool_threads_;
  Kokkos::Tools::Experimental::EventSet callbacks_;
};

}  // namespace modal::detail
