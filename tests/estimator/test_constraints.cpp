#include <cmath>

#include "estimator/constraints.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("amplitudes are the least-squares ones", "[constraints]") {
  // Two modes with a unit Gram matrix, and the shapes (1, 0) and (1, 1).
  const Array late({2, 2}, {1, 0, 1, 1});
  const Array fisher({2, 2}, {0.5 / 6, 0.5 / 6, 0.5 / 6, 1.0 / 6});
  Measurement measurement{{"map"}, Array({1, 2}, {5, 2}), Array({0, 2}), {}, {}};
  std::vector<Shape> shapes(2);
  const auto measure = [&] {
    return estimate_amplitudes(overlaps_of(measurement, late, Array({2, 1}, {0, 4})), fisher, joint_fit(fisher, shapes),
                               0.5);
  };
  const Estimate estimate = measure();
  CHECK_THAT(estimate.fnl.values(), matchers::Approx(std::vector{5.0, 3.5}));
  CHECK_THAT(estimate.fnl_joint.values(), matchers::Approx(std::vector{3.0, 2.0}));
  CHECK_THAT(estimate.lensing_bias, matchers::Approx(std::vector{0.0, 2.0}));
  CHECK_THAT(estimate.sigma, matchers::Approx(std::vector{std::sqrt(12.0), std::sqrt(6.0)}));
  measurement.simulated_beta = Array({3, 2}, {1, 0, 2, 0, 3, 0});
  CHECK_THAT(measure().sigma, matchers::Approx(std::vector{1.0, 0.5}));
  // A member of a scan meets the others, but they do not meet it.
  shapes[1].is_in_scan = true;
  CHECK_THAT(measure().fnl_joint.values(), matchers::Approx(std::vector{5.0, 2.0}));
}

TEST_CASE("the look-elsewhere effect counts independent shapes, and not copies", "[constraints]") {
  Array whitened({10, 30});
  for (Index n = 0; n < 30; ++n) whitened(n % 10, n) = static_cast<double>(n + 1);
  const std::vector<double> peaks = highest_peaks(whitened, 10'000);
  const auto higher =
      static_cast<double>(std::count_if(peaks.begin(), peaks.end(), [](double peak) { return peak > 2; }));
  CHECK(higher / 10'000 == Approx(1 - std::pow(std::erf(std::sqrt(2.0)), 10)).margin(0.015));
}

}  // namespace modal::testing
