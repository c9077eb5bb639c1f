#include "estimator/beta/pair_scatter.hpp"

#include <algorithm>
#include <cmath>
#include "estimator/sky/non_gaussian.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

class PairJob final : public Job {
 public:
  PairJob(const BandBases& bases, Array coefficients, SimulationPairs pairs, std::function<WhitenedSky(Index)> load,
          const Parallelism& parallelism)
      : bases_(bases),
        coefficients_(std::move(coefficients)),
        pairs_(pairs),
        load_(std::move(load)),
        parallelism_(parallelism),
        order_{bases.lmax()},
        sums_({pairs.pairs, pairs.simulations, coefficients_.extent(0)}) {}

  Index units() const override { return pairs_.pairs; }
  double work_before(Index unit) const override { return static_cast<double>(unit); }
  std::vector<double> sum() const override { return sums_.values(); }

  /// Every step reads all the simulations, so it takes the gradients of as many pairs as a tenth of the memory holds.
  Index advance(Interval units) override {
    const Index probes = coefficients_.extent(0);
    const auto each = static_cast<double>(8 * probes * length(bases_.fields()) * order_.count());
    const Index count =
        std::clamp<Index>(std::llround(0.1 * buffer_bytes(parallelism_) / each), 1, std::min<Index>(units.size(), 8));
    std::vector<WhitenedSky> gradients;
    for (Index n = 0; n < count; ++n) append_gradients(units.begin + n, gradients);
    for (Index third = 0; third < pairs_.simulations; ++third) {
      const WhitenedSky sky = load_(third);
      for (Index n = 0; n < length(gradients); ++n)
        sums_(units.begin + n / probes, third, n % probes) = 6 * inner_product(gradients[n], sky, order_);
    }
    return units.begin + count;
  }

 private:
  void append_gradients(Index pair, std::vector<WhitenedSky>& gradients) const {
    const WhitenedSky x = load_(pairs_.members(pair)[0]);
    const WhitenedSky y = load_(pairs_.members(pair)[1]);
    for (Index first = 0; first < coefficients_.extent(0); first += results_at_once) {
      std::vector<Index> rows = first_indices(std::min(results_at_once, coefficients_.extent(0) - first));
      for (Index& row : rows) row += first;
      const Array some = submatrix(coefficients_, rows, first_indices(coefficients_.extent(1)));
      for (WhitenedSky& gradient : apply_to_both(modal_form(bases_, some), x, y, parallelism_))
        gradients.push_back(std::move(gradient));
    }
  }

  const BandBases& bases_;
  Array coefficients_;
  SimulationPairs pairs_;
  std::function<WhitenedSky(Index)> load_;
  Parallelism parallelism_;
  MultipoleOrder order_;
  Array sums_;
};

}  // namespace

SimulationPairs::SimulationPairs(Index count, Index lmax)
    : simulations(count),
      pairs(std::min(count, std::max<Index>(8, std::min(2400 / count, 1'600'000 / (lmax * lmax))))) {}

std::unique_ptr<Job> pair_job(const BandBases& bases, Array coefficients, SimulationPairs pairs,
                              std::function<WhitenedSky(Index)> load, const Parallelism& parallelism) {
  return std::make_unique<PairJob>(bases, std::move(coefficients), pairs, std::move(load), parallelism);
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

  // Samples that share a simulation scatter together. Summed by simulation, each counts itself three times.
  calibration.sigma_errors.clear();
  for (Index probe = 0; probe < probes; ++probe) {
    std::vector<double> influences(pairs.simulations);
    double apart = 0;
    for (Index n = 0; n < length(members); ++n) {
      const double excess = samples(n, probe) * samples(n, probe) / squares(probe, probe) - 1 / count;
      apart += excess * excess;
      for (const Index member : members[n]) influences[member] += excess;
    }
    const double together = dot(influences.data(), influences.data(), pairs.simulations) - 2 * apart;
    calibration.sigma_errors.push_back(std::sqrt(std::max(together, apart)) / 2);
  }
}

}  // namespace modal::detail
