#include "core/blas.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <sstream>

namespace modal::detail {
namespace {

/// Which BLAS is in use is settled when the program starts, so OpenBLAS's extensions are looked up then.
template <class Signature>
Signature* openblas(const char* name) {
  return reinterpret_cast<Signature*>(dlsym(RTLD_DEFAULT, name));
}

std::string core_name() {
  const auto get = openblas<const char*()>("openblas_get_corename");
  return get ? get() : "";
}

}  // namespace

std::string blas_kernel() {
  const auto configuration = openblas<const char*()>("openblas_get_config");
  if (!configuration) return "unidentified BLAS";
  std::string name;
  std::string version;
  std::istringstream(configuration()) >> name >> version;
  return name + " " + version + " " + core_name();
}

bool blas_kernel_is_outdated() {
#if defined(__x86_64__)
  return core_name() == "Prescott" && __builtin_cpu_supports("avx2");
#else
  return false;
#endif
}

void set_blas_threads(int threads) {
  static const auto set = openblas<void(int)>("openblas_set_num_threads");
  if (set) set(threads);
}

int blas_threads() {
  static const auto get = openblas<int()>("openblas_get_num_threads");
  return get ? get() : 1;
}

int blas_thread_limit() {
  static const int limit = [] {
    const auto configuration = openblas<const char*()>("openblas_get_config");
    const std::string text = configuration ? configuration() : "";
    const std::string key = "MAX_THREADS=";
    const std::size_t at = text.find(key);
    return at == std::string::npos ? std::numeric_limits<int>::max() : std::max(1, std::atoi(&text[at + key.size()]));
  }();
  return limit;
}

int blas_pool_threads() {
  constexpr int pthreads_build = 1;
  static const auto kind = openblas<int()>("openblas_get_parallel");
  // With OpenMP, version 0.3.34 keeps to its number inside a parallel region, and then hangs (OpenBLAS issue 5947).
  static const bool keeps_number = dlsym(RTLD_DEFAULT, "blas_is_num_threads_set_explicitly") != nullptr;
  return keeps_number || (kind && kind() == pthreads_build) ? blas_threads() : 1;
}

}  // namespace modal::detail
