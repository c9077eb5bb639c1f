#pragma once

// The host's BLAS: its identity, its threads, and products of host memory.

#include <string>

#include "core/common.hpp"

namespace modal::detail {

/// The library and the processor type that its kernels are for, such as "OpenBLAS 0.3.21 SkylakeX".
std::string blas_kernel();

/// Whether OpenBLAS has failed to recognise this processor and fallen back on kernels without AVX.
bool blas_kernel_is_outdated();

void set_blas_threads(int threads);
int blas_threads();

/// The most threads that may be inside the BLAS at once. Beyond them OpenBLAS runs out of buffers, and crashes.
int blas_thread_limit();

/// The size of OpenBLAS's own thread pool. It is 1 where the BLAS runs on one thread inside a parallel region anyway.
int blas_pool_threads();

/// A column-major matrix, with `stride` values from one column to the next.
template <class Value>
struct Columns {
  Value* data;
  Index rows, columns, stride;
};

/// c = op(a) op(b) + beta c. Inside a parallel region it runs on the calling thread alone.
void host_gemm(Op op_a, Op op_b, Columns<const double> a, Columns<const double> b, double beta, Columns<double> c);
void host_gemm(Op op_a, Op op_b, Columns<const float> a, Columns<const float> b, float beta, Columns<float> c);

}  // namespace modal::detail
