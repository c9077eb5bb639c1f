#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/backend.hpp"
#include "core/reporter.hpp"
#include "parallel/job.hpp"

namespace modal::detail {

/// A comparison of one kernel with a plain sum on the host.
struct KernelCheck {
  std::string name;
  double limit;
  std::function<double()> error;   ///< relative, on a small problem
  std::function<double()> rate{};  ///< in operations a second, on a problem of the usual size
};

std::vector<KernelCheck> projection_checks(const Parallelism& parallelism);

/// Returns the checks of the kernels of maps. A build without maps has none.
std::vector<KernelCheck> map_checks(const Parallelism& parallelism);

/// Reports each check, and throws if any fails.
void run_checks(const std::vector<KernelCheck>& checks, Reporter& reporter);

/// Every kernel on the backend at hand, on the calling rank alone.
void self_test(Reporter& reporter);

/// The norm of the difference over that of `expected`.
double relative_error(const std::vector<double>& found, const std::vector<double>& expected);

/// Numbers from -1 to 1.
Array random_values(std::vector<Index> shape);

}  // namespace modal::detail
