#include <algorithm>
#include <cmath>

#include "basis/basis.hpp"
#include "basis/modes.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("counted modes come in the paper's order", "[basis]") {
  CHECK(first_modes(6) == std::vector<Mode>{{0, 0, 0}, {0, 0, 1}, {0, 1, 1}, {1, 1, 1}, {0, 0, 2}, {0, 1, 2}});
  CHECK(function_count(first_modes(601)) == 15);
  CHECK(function_count(first_modes(2001)) == 22);
}

TEST_CASE("the other orders miss no mode", "[basis]") {
  for (const int power : {1, 2}) {
    const auto key = [=](const Mode& m) {
      return std::pow(m[0], power) + std::pow(m[1], power) + std::pow(m[2], power);
    };
    std::vector<Mode> all = first_modes(6000);
    std::stable_sort(all.begin(), all.end(), [&](const Mode& a, const Mode& b) { return key(a) < key(b); });
    all.resize(300);
    CHECK(first_modes(300, power == 1 ? ModeOrder::degree : ModeOrder::distance) == all);
  }
}

TEST_CASE("two fields turn full shells into all modes of twice the functions", "[basis]") {
  std::vector<Mode> assigned = assign_fields(first_modes(10), 2, 3);
  std::vector<Mode> expected = first_modes(56);
  std::sort(assigned.begin(), assigned.end());
  std::sort(expected.begin(), expected.end());
  CHECK(assigned == expected);
}

TEST_CASE("the families have their closed forms", "[basis]") {
  const auto at = [](const Basis& basis, double x) {
    std::vector<double> values(basis.count());
    basis.evaluate(x, values.data());
    return values;
  };
  const double root = std::sqrt(0.5);
  CHECK_THAT(at(Basis::late({Family::legendre, true, 5, {}, {}}, 2, 10), 8),
             matchers::Approx(std::vector<double>{std::pow(17, 1.0 / 6) / std::sqrt(72), 1, 0.5, -0.125, -0.4375}));
  CHECK_THAT(at(Basis::primordial({Family::fourier, true, 6, {}, {}}, 0, 2, 1), 0.5),
             matchers::Approx(std::vector<double>{4, 0.0625, 1, root, root, 1}));
  const BasisChoice cubes{Family::tabulated, false, 1, {0, 1, 2, 4, 5}, Array({1, 5}, {0, 1, 8, 64, 125})};
  CHECK(at(Basis::late(cubes, 2, 5), 3)[0] == Approx(27));
}

}  // namespace modal::testing
