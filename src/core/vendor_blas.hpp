#pragma once

// The strided batched gemm of cuBLAS or rocBLAS, which Kokkos Kernels does not pass on.

#include <KokkosKernels_config.h>

#include "core/gemm.hpp"

#if defined(KOKKOSKERNELS_ENABLE_TPL_CUBLAS)
#define MODAL_HAS_VENDOR_BLAS
#include <cublas_v2.h>
#elif defined(KOKKOSKERNELS_ENABLE_TPL_ROCBLAS)
#define MODAL_HAS_VENDOR_BLAS
#include <rocblas/rocblas.h>
#endif

#ifdef MODAL_HAS_VENDOR_BLAS

#include <stdexcept>
#include <string>

namespace modal::detail {

/// Holds the library's handle, which works on the stream of Kokkos's kernels and ends with Kokkos.
class VendorBlas : Pinned {
 public:
  static VendorBlas& instance() {
    static VendorBlas blas;
    return blas;
  }

  /// c[n] = op(a[n]) op(b[n]) + beta c[n] for n < count.
  template <class Real>
  void multiply(Op op_a, Op op_b, Index count, const BatchOf<const Real>& a, const BatchOf<const Real>& b, Real beta,
                const BatchOf<Real>& c) const {
    const auto narrow = [](auto n) { return static_cast<int>(n); };
    const Real one = 1;
    check(routine(one)(handle_, operation(op_a), operation(op_b), narrow(rows_of(c.first)), narrow(columns_of(c.first)),
                       narrow(b.first.extent(op_b == Op::plain ? 0 : 1)), &one, a.first.data(),
                       narrow(a.first.stride(1)), a.step, b.first.data(), narrow(b.first.stride(1)), b.step, &beta,
                       c.first.data(), narrow(c.first.stride(1)), c.step, narrow(count)));
  }

 private:
  static void check(int status) {
    if (status != 0) throw std::runtime_error("the device's BLAS failed with status " + std::to_string(status));
  }

#ifdef KOKKOSKERNELS_ENABLE_TPL_CUBLAS
  VendorBlas() {
    check(cublasCreate(&handle_));
    Kokkos::push_finalize_hook([this] { cublasDestroy(handle_); });
    check(cublasSetStream(handle_, Space().cuda_stream()));
  }

  static cublasOperation_t operation(Op op) { return op == Op::plain ? CUBLAS_OP_N : CUBLAS_OP_T; }
  static decltype(&cublasSgemmStridedBatched) routine(float) { return &cublasSgemmStridedBatched; }
  static decltype(&cublasDgemmStridedBatched) routine(double) { return &cublasDgemmStridedBatched; }

  cublasHandle_t handle_ = nullptr;
#else
  VendorBlas() {
    check(rocblas_create_handle(&handle_));
    Kokkos::push_finalize_hook([this] { rocblas_destroy_handle(handle_); });
    check(rocblas_set_stream(handle_, Space().hip_stream()));
  }

  static rocblas_operation operation(Op op) {
    return op == Op::plain ? rocblas_operation_none : rocblas_operation_transpose;
  }
  static decltype(&rocblas_sgemm_strided_batched) routine(float) { return &rocblas_sgemm_strided_batched; }
  static decltype(&rocblas_dgemm_strided_batched) routine(double) { return &rocblas_dgemm_strided_batched; }

  rocblas_handle handle_ = nullptr;
#endif
};

}  // namespace modal::detail

#endif
