#pragma once

// Kokkos, with the differences between its versions from 3.4 on kept here.

#include <Kokkos_Core.hpp>

#include <string>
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

struct DeviceFacts {
  std::string name;
  double bytes = 0;
  std::string identity{};  ///< tells the machine's devices apart, whichever of them each process sees
};

/// Describes the device that Kokkos runs on. On a host everything is empty.
inline DeviceFacts device_facts() {
#if defined(KOKKOS_ENABLE_CUDA) || defined(KOKKOS_ENABLE_HIP)
#ifdef KOKKOS_ENABLE_CUDA
  const cudaDeviceProp facts = Space().cuda_device_prop();
  // The parts of a divided GPU differ only in their UUID.
  const std::string uuid(facts.uuid.bytes, sizeof facts.uuid.bytes);
#else
  const hipDeviceProp_t facts = Space::hip_device_prop();
  const std::string uuid;
#endif
  const std::string place = std::to_string(facts.pciDomainID) + ":" + std::to_string(facts.pciBusID) + ":" +
                            std::to_string(facts.pciDeviceID);
  return {facts.name, static_cast<double>(facts.totalGlobalMem), place + uuid};
#elif defined(KOKKOS_ENABLE_SYCL)
  const sycl::device device = Space().sycl_queue().get_device();
  DeviceFacts facts{device.get_info<sycl::info::device::name>(),
                    static_cast<double>(device.get_info<sycl::info::device::global_mem_size>()),
                    std::to_string(Kokkos::device_id())};
  if (device.has(sycl::aspect::ext_intel_device_info_uuid)) {
    const auto uuid = device.get_info<sycl::ext::intel::info::device::uuid>();
    facts.identity.assign(uuid.begin(), uuid.end());
  }
  return facts;
#else
  return {};
#endif
}

/// Returns how many devices this process may choose from.
inline int visible_devices() {
  int count = 0;
#if defined(KOKKOS_ENABLE_CUDA)
  if (cudaGetDeviceCount(&count) != cudaSuccess) return 0;
#elif defined(KOKKOS_ENABLE_HIP)
  if (hipGetDeviceCount(&count) != hipSuccess) return 0;
#elif defined(KOKKOS_ENABLE_SYCL) && KOKKOS_VERSION >= 40300
  // Only Kokkos knows which of SYCL's devices it was built for.
  count = Kokkos::num_devices();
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
