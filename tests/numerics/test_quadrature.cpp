#include <cmath>

#include "numerics/gauss_legendre.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/radial_weights.hpp"
#include "numerics/triangle_weight.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("3001 Gauss-Legendre nodes integrate powers up to 6001", "[numerics]") {
  const Quadrature rule = gauss_legendre(3001);
  for (const int power : {0, 2, 100, 2000, 6000}) {
    long double sum = 0;
    for (Index n = 0; n < 3001; ++n) sum += rule.weights[n] * std::pow(rule.points[n], power);
    CHECK(static_cast<double>(sum) * (power + 1) == Approx(2).epsilon(1e-13));
  }
  const Quadrature three = gauss_legendre(3, 0, 2);
  CHECK(three.points[0] == Approx(1 - std::sqrt(0.6)).epsilon(1e-15));
  CHECK(three.weights[1] == Approx(8.0 / 9).epsilon(1e-15));
}

TEST_CASE("the Legendre table gives h^2 up to lmax 2000, and 0 off the triangle", "[numerics]") {
  const LegendreTable table(2, 2000);
  const TriangleWeight h2(2000);
  using Three = std::array<Index, 3>;
  for (const Three& l : {Three{2, 2, 2}, Three{2000, 2000, 2000}, Three{2, 1999, 1999}, Three{1000, 1000, 2000},
                         Three{701, 1200, 1801}, Three{3, 1995, 2000}, Three{2, 2, 2000}}) {
    double sum = 0;
    for (Index n = 0; n < table.values().extent(0); ++n) {
      double term = 2 / (8 * pi);
      for (const Index side : l)
        term *= static_cast<double>(2 * side + 1) * table.values()(n, table.order().position(side));
      sum += term;
    }
    CAPTURE(l);
    CHECK(sum == Approx(h2(l[0], l[1], l[2])).epsilon(1e-13).margin(1e-11));
  }
}

TEST_CASE("each integrator converges at its order", "[numerics]") {
  const auto error = [](Integrator integrator, int steps) {
    std::vector<double> x;
    std::vector<double> y;
    for (int n = 0; n <= steps; ++n) {
      const double t = static_cast<double>(n) / steps;
      x.push_back(t + t * t);
      y.push_back(std::exp(x.back()));
    }
    return dot(integration_weights(x, integrator).data(), y.data(), steps + 1) - std::expm1(2.0);
  };
  // The ends hold the Hermite rule and the natural spline to the third order.
  for (const auto& [integrator, order] :
       {std::pair(Integrator::trapezium, 2), std::pair(Integrator::hermite, 3), std::pair(Integrator::spline, 3)}) {
    CHECK(std::log2(error(integrator, 200) / error(integrator, 400)) == Approx(order).margin(0.05));
  }
}

TEST_CASE("the natural spline has its known weights", "[numerics]") {
  CHECK_THAT(integration_weights({0, 1, 2}, Integrator::spline),
             matchers::Approx(std::vector<double>{0.375, 1.25, 0.375}));
  CHECK_THAT(integration_weights({0, 1, 2, 3}, Integrator::spline),
             matchers::Approx(std::vector<double>{0.4, 1.1, 1.1, 0.4}));
  CHECK(integration_weights({1, 4}, Integrator::spline) == std::vector<double>{1.5, 1.5});
}

}  // namespace modal::testing
