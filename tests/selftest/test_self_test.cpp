#include <limits>

#include "selftest/self_test.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("the program passes its self-test", "[selftest]") {
  const Outcome outcome = Sandbox().shell("'" + program() + "' --self-test");
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.out, Contains("sampled method, single precision") && Contains("all kernels are right"));
}

TEST_CASE("the kernels of a device pass it on the host", "[selftest]") {
  const Parallelism batches{0, KernelPath::batches, GENERATE(1e8, 2e5)};
  for (const auto checks : {projection_checks, map_checks}) {
    for (const KernelCheck& check : checks(batches)) {
      INFO(check.name);
      CHECK(check.error() <= check.limit);
    }
  }
}

TEST_CASE("a wrong kernel fails it by name", "[selftest]") {
  const double found = GENERATE(2.001, std::numeric_limits<double>::quiet_NaN());
  const auto error = [=] { return relative_error({1, found}, {1, 2}); };
  Reporter reporter;
  CHECK_THROWS_WITH(run_checks({{"good", 1e-6, [] { return 0.0; }}, {"bad", 1e-6, error}}, reporter),
                    matchers::EndsWith("this build: bad"));
}

}  // namespace modal::testing
