#include <algorithm>

#include "core/kernel_probes.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("a product of padded blocks reaches the BLAS", "[core]") {
  const std::vector<std::string> events = tool_events([] { CHECK(multiply_blocks() == 5); });
  const auto is_library_call = [](const std::string& name) { return name.rfind("KokkosBlas::gemm[TPL_", 0) == 0; };
  CHECK(std::count_if(events.begin(), events.end(), is_library_call) == (has_blas() ? 1 : 0));
}

TEST_CASE("Kokkos Tools sees labelled kernels and regions", "[core]") {
  Options options;
  options.method = Method::direct;
  const std::vector<std::string> events = tool_events([&] { project(random_tables(1, 12, 3, 4, 4), options); });
  for (const std::string label :
       {"Modal::direct", "Modal::Nodes::sum_pieces", "Modal::Nodes::reduce", "Modal::solve"}) {
    CHECK_THAT(events, matchers::VectorContains(label));
  }
}

TEST_CASE("an exception on a host thread reaches the caller", "[core]") {
  const auto body = [](Index n) {
    if (n % 7 == 3) throw InputError(std::to_string(n));
  };
  CHECK_THROWS_WITH(for_each_on_host("test", 100, body), "3");
}

TEST_CASE("arrays are in C order and keep their size", "[core]") {
  Array array({2, 3}, {0, 1, 2, 3, 4, 5});
  CHECK(array(1, 0) == 3);
  array.reshape({3, 2});
  CHECK(array(1, 0) == 2);
  CHECK_THROWS_AS(array.reshape({4, 2}), std::invalid_argument);
}

}  // namespace modal::testing
