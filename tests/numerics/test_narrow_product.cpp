#include "core/memory.hpp"
#include "core/random.hpp"
#include "numerics/narrow_product.hpp"
#include "support/catch.hpp"

namespace modal::testing {

TEST_CASE("the narrow product equals plain sums at every width and shape", "[numerics]") {
  using namespace detail;
  Random random(GENERATE(range(0, 20)));
  const Index rows = 1 + random.below(45);
  const Index terms = 1 + random.below(300);
  const Index columns = 1 + random.below(40);
  const bool transposed = random.below(2) == 1;
  const Index term_stride = transposed ? columns : 1;
  const Index column_stride = transposed ? 1 : terms;
  for (int bytes = 16; bytes <= vector_bytes(); bytes *= 2) {
    CAPTURE(rows, terms, columns, bytes);
    const NarrowProduct<double> product(rows, bytes);
    const Index height = product.height();
    std::vector<double> left(height * terms + 8);
    std::vector<double> b(terms * columns);
    std::vector<double> result(height * columns + 8, 7);
    for (double& value : left) value = random.centred();
    for (double& value : b) value = random.centred();
    const double* a = aligned_to_line(left.data());
    double* c = aligned_to_line(result.data());
    product(a, {b.data(), terms, term_stride, columns, column_stride}, c);
    double worst = 0;
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < columns; ++j) {
        double expected = 0;
        for (Index t = 0; t < terms; ++t) expected += a[i + height * t] * b[t * term_stride + j * column_stride];
        worst = worse(worst, std::abs(c[i + height * j] - expected));
      }
    }
    CHECK(worst < 1e-12);
  }
}

}  // namespace modal::testing
