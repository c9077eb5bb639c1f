#include "selftest/self_test.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/blas.hpp"
#include "core/random.hpp"

namespace modal::detail {

double relative_error(const std::vector<double>& found, const std::vector<double>& expected) {
  double error = 0;
  double norm = 0;
  for (Index n = 0; n < length(expected); ++n) {
    error += std::pow(found.at(n) - expected[n], 2);
    norm += std::pow(expected[n], 2);
  }
  return std::sqrt(error / norm);
}

Array random_values(std::vector<Index> shape) {
  Array array(std::move(shape));
  Random random(array.size());
  std::generate_n(array.data(), array.size(), [&] { return random.centred(); });
  return array;
}

void run_checks(const std::vector<KernelCheck>& checks, Reporter& reporter) {
  std::vector<std::string> failed;
  reporter.note(fmt::format("{:<32} {:>8} {:>8} {:>8}", "kernel", "error", "limit", "GFLOP/s"));
  for (const KernelCheck& check : checks) {
    const double error = check.error();
    const bool passes = error <= check.limit;
    if (!passes) failed.push_back(check.name);
    reporter.note(fmt::format("{:<32} {:>8.0e} {:>8.0e} {:>8}  {}", check.name, error, check.limit,
                              check.rate ? fmt::format("{:.0f}", check.rate() / 1e9) : "", passes ? "ok" : "WRONG"));
  }
  if (!failed.empty())
    throw std::runtime_error(
        fmt::format("the self-test failed, so do not use this build: {}", fmt::join(failed, "; ")));
}

void self_test(Reporter& reporter) {
  reporter.note(fmt::format("Kokkos {}, {}, {} host threads, {}", kokkos_version(), describe_backend(), host_threads(),
                            blas_kernel()));
  std::vector<KernelCheck> checks = projection_checks({});
  for (KernelCheck& check : map_checks({})) checks.push_back(std::move(check));
  run_checks(checks, reporter);
  reporter.note(
      fmt::format("all kernels are right; plain products run at {:.0f} GFLOP/s", measure_gemm_rate({}, 0.2) / 1e9));
}

}  // namespace modal::detail
