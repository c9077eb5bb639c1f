#include <cmath>
#include <numeric>

#include "core/random.hpp"
#include "estimator/statistics/effort.hpp"
#include "estimator/statistics/twin_scatter.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

/// All the triples of two groups of eight.
std::vector<std::array<Index, 3>> two_groups() {
  std::vector<std::array<Index, 3>> members;
  for (Index n = 0; n < Index{16} * 16 * 16; ++n) {
    const std::array triple{n / 256, n / 16 % 16, n % 16};
    if (triple[0] < triple[1] && triple[1] < triple[2] && triple[0] / 8 == triple[2] / 8) members.push_back(triple);
  }
  return members;
}

Estimate estimate_with(double noise, double sigma_error) {
  Estimate estimate;
  estimate.sigma = {1, std::hypot(1, noise)};
  estimate.simulation_noise = {0.05, noise};
  estimate.sigma_error = {0.02, sigma_error};
  estimate.response = {0.8, 0.8};
  estimate.response_error = {0.004, 0.004};
  return estimate;
}

}  // namespace

TEST_CASE("the regression on twins finds the variance within its stated error", "[constraints]") {
  // The slope that the response gives is either good, or as poor as it says.
  const double model_error = GENERATE(0.002, 0.2);
  Random random(7);
  constexpr int trials = 400;
  double mean = 0, squared_pulls = 0, mean_error = 0;
  for (int trial = 0; trial < trials; ++trial) {
    TwinSamples samples{two_groups(), Array({112, 1}), Array({112, 1}), {}, 16};
    for (Index n = 0; n < samples.count(); ++n) {
      samples.whole(n, 0) = 2 * random.normal();
      samples.seen(n, 0) = 0.9 * samples.whole(n, 0) + random.normal();
    }
    const Scatter found = regress_on_twins(samples, 0, {4, 3.6 * (1 + model_error * random.normal()), 0, model_error});
    const double ratio = std::sqrt(found.variance / (0.81 * 4 + 1));
    mean += ratio / trials;
    mean_error += found.error / trials;
    squared_pulls += std::pow((ratio - 1) / found.error, 2) / trials;
  }
  CHECK(mean == Approx(1).margin(0.008));
  CHECK(squared_pulls == Approx(1).margin(0.25));
  // The plain scatter of 112 samples has an error of 6.7%.
  CHECK(mean_error < (model_error < 0.1 ? 0.018 : 0.05));
}

TEST_CASE("the variance of a sum over triples counts the simulations that they share", "[constraints]") {
  const std::vector<std::array<Index, 3>> members = two_groups();
  Random random(3);
  double mean = 0;
  for (int trial = 0; trial < 300; ++trial) {
    std::array<double, 16> of_skies{};
    for (double& value : of_skies) value = random.normal();
    std::vector<double> terms;
    terms.reserve(members.size());
    for (const auto& [x, y, z] : members) terms.push_back(of_skies[x] + of_skies[y] + of_skies[z] + random.normal());
    const double level = std::accumulate(terms.begin(), terms.end(), 0.0) / 112;
    for (double& term : terms) term -= level;
    mean += variance_of_sum(terms, members) / 300;
  }
  // Each of the 16 simulations stands in 21 triples.
  CHECK(mean == Approx(16 * 21 * 21 + 112).epsilon(0.1));
}

TEST_CASE("a further round is as large as the noise and the error of sigma ask", "[constraints]") {
  const Round first = first_round(16, 1e9, true);
  CHECK(next_round(first, 64, estimate_with(0.13, 0.02), true).simulations.size() == 0);
  const Round for_noise = next_round(first, 64, estimate_with(0.26, 0.02), true);
  CHECK(for_noise.simulations.begin == 16);
  CHECK(for_noise.simulations.end == 64);
  CHECK(for_noise.triples == 0);
  CHECK(next_round(first, 64, estimate_with(0.1, 0.044), true).triples == Approx(3 * 64).epsilon(0.05));
  CHECK(next_round(first, 64, estimate_with(0.1, 0.044), false).simulations.size() == 0);
  CHECK(next_round({{16, 320}}, 64, estimate_with(5, 0.02), true).simulations.size() == 0);
}

}  // namespace modal::testing
