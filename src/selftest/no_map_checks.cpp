#include "selftest/self_test.hpp"

namespace modal::detail {

std::vector<KernelCheck> map_checks(const Parallelism& /*parallelism*/) { return {}; }

}  // namespace modal::detail
