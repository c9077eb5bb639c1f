#include <cmath>

#include "core/random.hpp"
#include "numerics/adaptive_grid.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "numerics/spline.hpp"
#include "numerics/thinned_sum.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("the pseudo-inverse finds the rank whatever the scales", "[numerics]") {
  // Two uncoupled sets of six functions, of ranks 4 and 3, and one function that vanishes.
  Random random(1);
  Array functions({13, 7});
  for (Index n = 0; n < 12; ++n) {
    for (Index x = n % 2 * 4; x < 4 + n % 2 * 3; ++x) functions(n, x) = random.centred() * std::pow(10.0, n - 6);
  }
  const Array gram = multiply(functions, functions, Op::plain, Op::transposed);
  const PseudoInverse inverse(gram, 1e-10);
  CHECK(inverse.rank() == 7);
  CHECK(column_error(multiply(gram, inverse.solve(functions)), functions) < 1e-10);
  const std::vector<double> norms = column_norms(inverse.whiten(functions));
  CHECK_THAT(norms, matchers::Approx(std::vector<double>(7, 1.0)).epsilon(1e-10));
}

TEST_CASE("a spline reproduces polynomials of its degree", "[numerics]") {
  const int degree = GENERATE(1, 3, 5, 7);
  const std::vector<double> points{0, 0.5, 1.2, 2, 2.1, 3, 4.5, 5, 6, 8, 8.5};
  Array samples({1, length(points)});
  for (Index n = 0; n < length(points); ++n) samples(0, n) = std::pow(points[n] - 3, degree);
  const Splines splines(points, samples, degree);
  for (const double x : {0.0, 0.1, 2.05, 7.0, 8.5}) {
    CHECK(splines.value(0, splines.at(x)) == Approx(std::pow(x - 3, degree)).margin(1e-9));
  }
}

TEST_CASE("the adaptive grid finds a single odd point", "[numerics]") {
  Array functions({1000, 1});
  for (Index n = 0; n < 1000; ++n) functions(n, 0) = std::sin(static_cast<double>(n) / 60) + (n == 617 ? 0.01 : 0);
  AdaptiveGrid grid(functions, std::vector<double>(1000, 1));
  REQUIRE(grid.refine(1e-5, 0.88, 200));
  const Array rebuilt = multiply(grid.cardinal_functions(), submatrix(functions, grid.nodes(), {0}), Op::transposed);
  for (Index n = 0; n < 1000; ++n) REQUIRE(std::abs(rebuilt(n, 0) - functions(n, 0)) <= 1e-5);
  CHECK_FALSE(grid.refine(1e-14, 0.88, 200));
}

TEST_CASE("a thinned sum integrates the powers that it was fitted to", "[numerics]") {
  Array powers({100, 6});
  for (Index n = 0; n < powers.size(); ++n)
    powers.data()[n] = std::pow((static_cast<double>(ceil_div(n + 1, 6)) - 0.5) / 100, n % 6);
  ThinnedSum sum(powers);
  REQUIRE(sum.grow(1e-11, 6));
  double integral = 0;
  for (Index a = 0; a < length(sum.chosen()); ++a) integral += sum.weights()[a] * powers(sum.chosen()[a], 2) / 100;
  CHECK(integral == Approx(1.0 / 3 - 1e-4 / 12).epsilon(1e-9));
}

}  // namespace modal::testing
