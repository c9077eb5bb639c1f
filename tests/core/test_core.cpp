#include <algorithm>

#include "core/trial_kernels.hpp"
#include "numerics/linear_algebra.hpp"
#include "selftest/self_test.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("a product of padded blocks in any layouts is right, and reaches the BLAS", "[core]") {
  const int row_major = GENERATE(range(0, 8));
  const Op op_a = GENERATE(Op::plain, Op::transposed);
  const Op op_b = GENERATE(Op::plain, Op::transposed);
  const Index rows = GENERATE(1, 3);
  const Index columns = GENERATE(1, 4);
  CAPTURE(row_major, op_a, op_b, rows, columns);
  const Array a = random_values({rows, 5});
  const Array b = random_values({5, columns});
  Array product;
  const std::vector<std::string> events = tool_events([&] {
    product = multiply_blocks(op_a == Op::plain ? a : transposed(a), op_b == Op::plain ? b : transposed(b), op_a, op_b,
                              row_major);
  });
  for (Index n = 0; n < rows * columns; ++n) {
    double expected = 0;
    for (Index k = 0; k < 5; ++k) expected += a(n / columns, k) * b(k, n % columns);
    CHECK(product.data()[n] == Approx(expected).epsilon(1e-12));
  }
  const auto count = [&](const char* part) {
    return std::count_if(events.begin(), events.end(),
                         [&](const auto& name) { return name.find(part) != std::string::npos; });
  };
  CHECK(count("KokkosBlas::gemm[TPL_") == (has_blas() ? 1 : 0));
  CHECK(count("Dot Product Based") == 0);
}

TEST_CASE("tables have the backend's own layout", "[core]") { CHECK(tables_have_layout_of_backend()); }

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
