#include "estimator/beta/pair_scatter.hpp"

#include <algorithm>
#include <cmath>
#include "estimator/sky/non_gaussian.hpp"
#include "estimator/statistics/twin_scatter.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// Appends the gradient of each probe for the skies x and y.
void append_gradients(const BandBases& bases, const Array& coefficients, const WhitenedSky& x, const WhitenedSky& y,
                      const Parallelism& parallelism, std::vector<WhitenedSky>& gradients) {
  for (Index first = 0; first < coefficients.extent(0); first += results_at_once) {
    std::vector<Index> rows = first_indices(std::min(results_at_once, coefficients.extent(0) - first));
    for (Index& row : rows) row += first;
    const Array some = submatrix(coefficients, rows, first_indices(coefficients.extent(1)));
    for (WhitenedSky& gradient : apply_to_both(modal_form(bases, some), x, y, parallelism))
      gradients.push_back(std::move(gradient));
  }
}

}  // namespace

SimulationPairs::SimulationPairs(Index count, Index lmax)
    : simulations(count),
      pairs(std::min(count, std::max<Index>(8, std::min(2400 / count, 1'600'000 / (lmax * lmax))))) {}

EvenJob pair_job(const BandBases& bases, const Array& coefficients, SimulationPairs pairs,
                 const std::function<WhitenedSky(Index)>& load, const Parallelism& parallelism) {
  const MultipoleOrder order{bases.lmax()};
  const Index probes = coefficients.extent(0);
  // Every step reads all the simulations, so it takes the gradients of as many pairs as a tenth of the memory holds.
  const auto each = static_cast<double>(8 * probes * length(bases.fields()) * order.count());
  const Index at_once = std::clamp<Index>(std::llround(0.1 * buffer_bytes(parallelism) / each), 1, 8);
  const auto step = [=, &bases](Interval units, double* sums) {
    const Index end = std::min(units.begin + at_once, units.end);
    std::vector<WhitenedSky> gradients;
    for (Index pair = units.begin; pair < end; ++pair)
      append_gradients(bases, coefficients, load(pairs.members(pair)[0]), load(pairs.members(pair)[1]), parallelism,
                       gradients);
    for (Index third = 0; third < pairs.simulations; ++third) {
      const WhitenedSky sky = load(third);
      for (Index n = 0; n < length(gradients); ++n)
        sums[((units.begin + n / probes) * pairs.simulations + third) * probes + n % probes] =
            6 * inner_product(gradients[n], sky, order);
    }
    return end;
  };
  return {pairs.pairs, pairs.pairs * pairs.simulations * probes, step};
}

void add_pair_scatter(const SimulationPairs& pairs, const std::vector<double>& sum, Calibration& calibration) {
  const Index probes = calibration.count();
  std::vector<double> values;
  std::vector<std::array<Index, 3>> members;
  for (Index n = 0; n < pairs.pairs * pairs.simulations; ++n) {
    const auto [x, y] = pairs.members(n / pairs.simulations);
    const Index z = n % pairs.simulations;
    if (z == x || z == y) continue;
    members.push_back({x, y, z});
    values.insert(values.end(), sum.begin() + n * probes, sum.begin() + (n + 1) * probes);
  }
  const Array samples({length(members), probes}, std::move(values));
  const Array squares = multiply(samples, samples, Op::transposed);
  const auto count = static_cast<double>(members.size());
  // The linear term is a mean over the simulations, and brings their noise to the data.
  calibration.covariance = Array(squares.shape());
  add_multiple(6 * (1 + 3 / static_cast<double>(pairs.simulations)) / count, squares.data(),
               calibration.covariance.data(), squares.size());

  calibration.sigma_errors.clear();
  for (Index probe = 0; probe < probes; ++probe) {
    std::vector<double> excesses(members.size());
    for (Index n = 0; n < length(members); ++n)
      excesses[n] = samples(n, probe) * samples(n, probe) / squares(probe, probe) - 1 / count;
    calibration.sigma_errors.push_back(std::sqrt(variance_of_sum(excesses, members)) / 2);
  }
}

}  // namespace modal::detail
