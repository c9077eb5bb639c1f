#include "basis/modes.hpp"
#include "core/random.hpp"
#include "numerics/triple_sums.hpp"
#include "support/catch.hpp"

namespace modal::testing {

TEMPLATE_TEST_CASE("the vector kernel equals plain sums at every width", "[numerics]", float, double) {
  using namespace detail;
  constexpr Index points = 1200;
  struct alignas(64) Buffers {
    TestType x[24 * points];
    TestType lanes[4000 * 16];
  };
  const auto buffers = std::make_unique<Buffers>();
  Random random(GENERATE(1, 2, 3));
  for (TestType& value : buffers->x) value = static_cast<TestType>(random.centred());
  std::vector<Mode> modes;
  const Index kept = 1 + random.below(4);
  for (const Mode& mode : first_modes(1 + random.below(2600))) {
    if (modes.empty() || random.below(4) < kept) modes.push_back(mode);
  }
  for (int bytes = 16; bytes <= vector_bytes(); bytes *= 2) {
    const TripleSums<TestType> kernel(modes, bytes);
    kernel.add(buffers->x, points, 16, buffers->lanes, true);
    kernel.add(buffers->x + 16, points, points - 16, buffers->lanes, false);
    std::vector<double> sums(modes.size(), 1);
    kernel.reduce(buffers->lanes, 2, sums.data());
    double worst = 0;
    for (std::size_t n = 0; n < modes.size(); ++n) {
      double expected = 1;
      for (Index point = 0; point < points; ++point) {
        const auto at = [&](int side) { return double{buffers->x[modes[n][side] * points + point]}; };
        expected += 2 * at(0) * at(1) * at(2);
      }
      worst = worse(worst, std::abs(sums[n] - expected));
    }
    CHECK(worst < 1000 * std::numeric_limits<TestType>::epsilon());
  }
}

}  // namespace modal::testing
