#include <cmath>

#include "core/random.hpp"
#include "core/trial_kernels.hpp"
#include "numerics/neumann.hpp"
#include "numerics/triangle_weight.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("h^2 is that of the 3j symbol", "[numerics]") {
  const TriangleWeight h2(16);
  double worst = 0;
  for (int n = 0; n < 17 * 17 * 17; ++n) {
    const int l1 = n % 17, l2 = n / 17 % 17, l3 = n / (17 * 17);
    worst = worse(worst, std::abs(h2(l1, l2, l3) - h_squared(l1, l2, l3)));
  }
  CHECK(worst < 1e-13);
  CHECK(h2(2, 2, 2) == Approx(125 / (4 * pi) * 2 / 35).epsilon(1e-15));
}

TEST_CASE("h^2 meets the sum rule of the 3j symbols at high l", "[numerics]") {
  const TriangleWeight h2(5000);
  double sum = 0;
  for (Index l = 0; l <= 5000; ++l) sum += h2(2001, 2999, l);
  CHECK(sum == Approx(4003.0 * 5999 / (4 * pi)).epsilon(1e-13));
}

TEST_CASE("spherical Bessel functions match SciPy's", "[numerics]") {
  struct Known {
    int l;
    double x, value;
  };
  const Known table[] = {{2, 0.001, 6.666666190476208e-08},      {10, 3.0, 3.5260038931752653e-06},
                         {100, 99.5, 0.00974861716090343},       {1000, 960.0, 3.804504017621743e-07},
                         {2500, 2600.0, 0.00023034980511248701}, {5000, 4990.0, 0.00022849105644981684},
                         {5000, 7400.0, -0.0001342934729593755}, {3, 12000.0, 5.287488263408804e-05}};
  for (const auto& [l, x, value] : table) {
    CAPTURE(l, x);
    CHECK(bessel_in_lanes({x, x, x, x}, {l})(0, 0) == Approx(value).epsilon(1e-9));
    // Neighbours of very different size force the downward recurrence.
    CHECK(bessel_in_lanes({0, x, 1e-7, 9000}, {0, l})(1, 1) == Approx(value).epsilon(1e-9));
  }
  CHECK(bessel_in_lanes({0, 0, 0, 0}, {0})(0, 0) == Approx(1).epsilon(1e-15));
}

TEST_CASE("the squares of j_l sum to 1 at any x", "[numerics]") {
  Random random(1);
  std::vector<double> x(40);
  for (double& value : x) value = 1e-4 * std::pow(4.7e7, random.uniform());
  std::vector<int> ell(5001);
  for (int l = 0; l <= 5000; ++l) ell[l] = l;
  const Array j = bessel_in_lanes(x, ell);
  for (Index n = 0; n < length(x); ++n) {
    double sum = 0;
    for (const int l : ell) sum += (2 * l + 1) * j(l, n) * j(l, n);
    CHECK(sum == Approx(1).epsilon(1e-11));
  }
}

TEST_CASE("the Neumann function has SciPy's values, at whole orders too", "[numerics]") {
  const auto [nu, x, expected] = GENERATE(table<double, double, double>({{0, 0.2963, -0.815805253856},
                                                                         {1e-06, 1e-05, -7.40316185465},
                                                                         {0.3, 0.01, -4.50188492773},
                                                                         {1, 0.2963, -2.31871854943},
                                                                         {1, 0.0001, -6366.19803646},
                                                                         {1.5, 1, -1.10249557516}}));
  CHECK(neumann(nu, x) == Approx(expected).epsilon(1e-8));
}

}  // namespace modal::testing
