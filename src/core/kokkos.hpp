#pragma once

// Kokkos, with the differences between its versions from 3.4 on kept here.

#include <Kokkos_Core.hpp>

#include <type_traits>

// A vector loop in code that may be compiled for a device too.
#if defined(__CUDA_ARCH__) || defined(__HIP_DEVICE_COMPILE__) || defined(__SYCL_DEVICE_ONLY__)
#define MODAL_ON_DEVICE
#define MODAL_SIMD
#else
#define MODAL_SIMD _Pragma("omp simd")
#endif

namespace modal::detail {

using Space = Kokkos::DefaultExecutionSpace;
inline constexpr bool space_is_host = std::is_same_v<Space::memory_space, Kokkos::HostSpace>;

#if KOKKOS_VERSION >= 30700
inline constexpr const char* kokkos_threads_flag = "--kokkos-num-threads=";
namespace math = Kokkos;
#else
inline constexpr const char* kokkos_threads_flag = "--kokkos-threads=";
namespace math = Kokkos::Experimental;
#endif

/// std::min is not for devices.
template <class Value>
KOKKOS_INLINE_FUNCTION constexpr Value smaller(Value a, Value b) {
  return a < b ? a : b;
}

/// The memory of this process's device; 0 where there is none, or the backend does not tell.
inline double device_bytes() {
#if defined(KOKKOS_ENABLE_CUDA)
  return static_cast<double>(Space().cuda_device_prop().totalGlobalMem);
#elif defined(KOKKOS_ENABLE_HIP)
  return static_cast<double>(Space::hip_device_prop().totalGlobalMem);
#else
  return 0;
#endif
}

/// How many devices this process may use.
inline int visible_devices() {
  int count = 0;
#if defined(KOKKOS_ENABLE_CUDA)
  if (cudaGetDeviceCount(&count) != cudaSuccess) return 0;
#elif defined(KOKKOS_ENABLE_HIP)
  if (hipGetDeviceCount(&count) != hipSuccess) return 0;
#endif
  return count;
}

/// Called by the thread that started Kokkos. Returns what another thread calls to take its place.
inline auto thread_adopter() {
#if defined(KOKKOS_ENABLE_OPENMP) && KOKKOS_VERSION < 40000
  return [instance = Kokkos::Impl::t_openmp_instance] { Kokkos::Impl::t_openmp_instance = instance; };
#else
  return [] {};
#endif
}

}  // namespace modal::detail
