#include <cmath>

#include "core/random.hpp"
#include "estimator/statistics/amplitudes.hpp"
#include "estimator/statistics/peaks.hpp"
#include "forecast/fisher.hpp"
#include "numerics/linear_algebra.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("amplitudes are the least-squares ones", "[constraints]") {
  // Two modes with a unit Gram matrix, and the shapes (1, 0) and (1, 1).
  const Array late({2, 2}, {1, 0, 1, 1});
  const Array fisher({2, 2}, {0.5 / 6, 0.5 / 6, 0.5 / 6, 1.0 / 6});
  Measurement measurement{Array({1, 2}, {5, 2}), Array({0, 2})};
  std::vector<Shape> shapes(2);
  BandBases bases;
  bases.experiment = std::make_shared<Experiment>();
  bases.late_modes.resize(2);
  LateTerms terms(bases);
  const auto measure = [&] {
    return estimate_amplitudes(
        responses_of(measurement, late, Array({2, 2}, {1, 1, 1, 2}), {Array({1, 2}, {0, 4})}, terms), fisher, shapes);
  };
  const Estimate estimate = measure();
  CHECK_THAT(estimate.fnl.values(), matchers::Approx(std::vector{5.0, 3.5}));
  CHECK_THAT(estimate.fnl_joint.values(), matchers::Approx(std::vector{3.0, 2.0}));
  CHECK_THAT(estimate.lensing_bias, matchers::Approx(std::vector{0.0, 2.0}));
  CHECK_THAT(estimate.sigma, matchers::Approx(std::vector{std::sqrt(12.0), std::sqrt(6.0)}));
  // Twenty simulations whose first mode has a variance of 1.
  measurement.simulated_beta = Array({20, 2});
  for (Index n = 0; n < 20; ++n) measurement.simulated_beta(n, 0) = (n % 2 == 0 ? 1 : -1) * std::sqrt(19.0 / 20);
  CHECK_THAT(measure().sigma, matchers::Approx(std::vector{1.0, 0.5}));
  CHECK_THAT(measure().sigma_error, matchers::Approx(std::vector{1 / std::sqrt(38.0), 0.5 / std::sqrt(38.0)}));
  // The variance of three has two degrees of freedom, against 17 for the forecast's 6 (1 + 3 / 3).
  // The forecast counts only in a result that has a calibration.
  measurement.simulated_beta = Array({3, 2}, {1, 0, 2, 0, 3, 0});
  CHECK(measure().sigma[0] == Approx(1));
  measurement.calibration.fsky = 1;
  CHECK(measure().sigma[0] == Approx(std::sqrt((2 * 1 + 17 * 12) / 19.0)));
  // A member of a scan meets the others, but they do not meet it.
  shapes[1].is_in_scan = true;
  CHECK_THAT(measure().fnl_joint.values(), matchers::Approx(std::vector{5.0, 2.0}));
}

TEST_CASE("a joint fit undoes a response that is not symmetric", "[constraints]") {
  const Array means({2, 2}, {0.8, 0.5, 0.1, 0.6});
  const Array weights = joint_fit(Array({2, 2}, {1, 0.4, 0.4, 1}), std::vector<Shape>(2), &means).weights;
  // Amplitudes of 1 and 2 give the statistics 1.8 and 1.3.
  CHECK_THAT(multiply(weights, Array({2, 1}, {1.8 / 0.8, 1.3 / 0.6})).values(),
             matchers::Approx(std::vector{1.0, 2.0}));
}

TEST_CASE("the probes are orthonormal, span what is needed, and fill a round with what is spare", "[constraints]") {
  const auto [needed, expected] = GENERATE(table<Index, Index>({{1, 4}, {4, 4}, {5, 8}, {30, 16}}));
  Random random(needed);
  const auto rows = [&](Index count) {
    Array values({count, 40});
    std::generate_n(values.data(), values.size(), [&] { return random.centred(); });
    return values;
  };
  const Array root = rows(60);
  const Array gram = multiply(root, root, Op::transposed);
  const Candidates candidates{rows(needed), rows(20)};
  Calibration calibration;
  choose_probes(candidates, gram, calibration);
  REQUIRE(calibration.count() == expected);
  const Array products = multiply(multiply(calibration.probes, gram), calibration.probes, Op::plain, Op::transposed);
  for (Index n = 0; n < products.size(); ++n)
    CHECK(products.data()[n] == Approx(n % (expected + 1) == 0 ? 1 : 0).margin(1e-10));
  const Array spanned =
      multiply(multiply(candidates.needed, calibration.duals, Op::plain, Op::transposed), calibration.probes);
  CHECK(spanned(0, 7) == Approx(candidates.needed(0, 7)));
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
