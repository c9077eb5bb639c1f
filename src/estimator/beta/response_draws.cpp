#include "estimator/beta/response_draws.hpp"

#include <algorithm>
#include <bitset>
#include <cmath>
#include "basis/modes.hpp"
#include "core/memory.hpp"
#include "core/timers.hpp"
#include "estimator/beta/beta_kernel.hpp"
#include "estimator/sky/draws.hpp"
#include "estimator/sky/non_gaussian.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

double sign_of(Index probe, Index draw) { return std::bitset<32>(probe & draw).count() % 2 == 0 ? 1 : -1; }

MultipoleOrder order_of(const BandBases& bases) { return {bases.lmax()}; }

/// What a draw leaves: T[a, b, h] and T[La, Lb, Lh] for each mode, and then a . a + b . b and a . La + b . Lb for each
/// field and l.
struct DrawRecord {
  explicit DrawRecord(const BandBases& bases)
      : modes(length(bases.late_modes)), multipoles(length(bases.fields()) * (order_of(bases).lmax + 1)) {}

  Index size() const { return 2 * (modes + multipoles); }

  Index modes, multipoles;
};

class ResponseJob final : public Job {
 public:
  ResponseJob(const BandBases& bases, const Array& probes, Interval draws, std::uint32_t seed, Passage passage,
              const Parallelism& parallelism)
      : bases_(bases),
        probes_(probes),
        draws_(draws),
        seed_(seed),
        passage_(std::move(passage)),
        parallelism_(parallelism),
        order_(order_of(bases)),
        record_(bases),
        sums_(draws.size() * record_.size()) {}

  Index units() const override { return draws_.size() / at_once(); }
  double work_before(Index unit) const override { return static_cast<double>(unit); }
  std::vector<double> sum() const override { return sums_; }

  Index advance(Interval units) override {
    const Index first = units.begin * at_once();
    std::vector<WhitenedSky> given;
    for (Index n = 0; n < at_once(); ++n) append_skies(draws_.begin + first + n, given);
    const std::vector<WhitenedSky> seen = passage_(given);
    for (Index n = 0; n < at_once(); ++n) {
      double* own = &sums_[(first + n) * record_.size()];
      add_triples(&given[3 * n], &seen[3 * n], own);
      for (const Index sky : {3 * n, 3 * n + 1}) {
        add_products(given[sky], given[sky], own + 2 * record_.modes);
        add_products(given[sky], seen[sky], own + 2 * record_.modes + record_.multipoles);
      }
    }
    return units.begin + 1;
  }

 private:
  /// Six skies nearly fill a batch of transforms; large ones must spare the memory.
  Index at_once() const { return order_.lmax > 2500 ? 1 : 2; }

  /// h is scaled up by this, which lifts its part of beta further above the rounding of the rest.
  static constexpr double amplitude = 10;

  WhitenedSky white_sky(Index number) const {
    const Draws draws{seed_, Draws::response, static_cast<std::uint32_t>(number)};
    WhitenedSky sky = large_vector<std::complex<float>>(length(bases_.fields()) * order_.count());
    for_each_on_host("Modal::Response::draw", order_.lmax + 1, [&](Index m) {
      for (Index f = 0; f < length(bases_.fields()); ++f)
        draws.multipoles(f == 0 ? Draws::signal_t : Draws::signal_e, m, order_.lmax,
                         &sky[f * order_.count() + order_(m, m)]);
    });
    return sky;
  }

  /// a, b and h.
  void append_skies(Index draw, std::vector<WhitenedSky>& skies) const {
    const Region region("gradient");
    Array coefficients({1, record_.modes});
    for (Index probe = 0; probe < probes_.extent(0); ++probe)
      add_multiple(6 * amplitude * sign_of(probe, draw), &probes_(probe, 0), coefficients.data(), record_.modes);
    WhitenedSky a = white_sky(2 * draw);
    WhitenedSky b = white_sky(2 * draw + 1);
    WhitenedSky h = std::move(apply_to_both(modal_form(bases_, coefficients), a, b, parallelism_).front());
    for (WhitenedSky* sky : {&a, &b, &h}) skies.push_back(std::move(*sky));
  }

  /// 24 T[a, b, h] is the sum of s t beta(h + s a + t b) over both signs s and t.
  void add_triples(const WhitenedSky* given, const WhitenedSky* seen, double* sums) const {
    const Region region("triples");
    const auto load = [&](Index number, std::complex<float>* to) {
      const WhitenedSky* own = number < 4 ? given : seen;
      const auto s = static_cast<float>(sign_of(1, number));
      const auto t = static_cast<float>(sign_of(2, number));
      for (std::size_t n = 0; n < own->size(); ++n) to[n] = own[2][n] + s * own[0][n] + t * own[1][n];
    };
    std::vector<Mode> modes = bases_.late_modes;
    std::transform(modes.begin(), modes.end(), modes.begin(), sorted);
    const std::unique_ptr<Job> job = beta_job(late_filters(bases_), modes, {8, 0, load}, parallelism_);
    for (Index unit = 0; unit < job->units();) unit = job->advance({unit, job->units()});
    const std::vector<double> beta = job->sum();
    for (Index sky = 0; sky < 8; ++sky)
      add_multiple(sign_of(3, sky) / (24 * amplitude), &beta[sky * record_.modes], sums + sky / 4 * record_.modes,
                   record_.modes);
  }

  void add_products(const WhitenedSky& a, const WhitenedSky& b, double* sums) const {
    Index n = 0;
    for (Index f = 0; f < length(bases_.fields()); ++f, sums += order_.lmax + 1) {
      for (Index m = 0; m <= order_.lmax; ++m) {
        for (Index l = m; l <= order_.lmax; ++l, ++n)
          sums[l] += (m > 0 ? 2.0 : 1.0) * (a[n].real() * b[n].real() + a[n].imag() * b[n].imag());
      }
    }
  }

  const BandBases& bases_;
  const Array& probes_;
  Interval draws_;
  std::uint32_t seed_;
  Passage passage_;
  Parallelism parallelism_;
  MultipoleOrder order_;
  DrawRecord record_;
  std::vector<double> sums_;
};

Array mean_transfer(const BandBases& bases, const std::vector<double>& sums) {
  const DrawRecord record(bases);
  std::vector<double> totals(2 * record.multipoles);
  for (Index first = 0; first < length(sums); first += record.size())
    add_multiple(1, &sums[first + 2 * record.modes], totals.data(), length(totals));
  Array transfer({length(bases.fields()), order_of(bases).lmax + 1});
  for (Index n = 0; n < record.multipoles; ++n) transfer.data()[n] = totals[record.multipoles + n] / totals[n];
  return transfer;
}

}  // namespace

std::unique_ptr<Job> response_job(const BandBases& bases, const Array& probes, Interval draws, std::uint32_t seed,
                                  Passage passage, const Parallelism& parallelism) {
  return std::make_unique<ResponseJob>(bases, probes, draws, seed, std::move(passage), parallelism);
}

Index draws_in_round(Index probes) { return probes <= 4 ? 4 : probes <= 8 ? 8 : 16; }

void add_response(const BandBases& bases, const std::vector<double>& sums, const std::vector<double>& mode_fsky,
                  Calibration& calibration) {
  const DrawRecord record(bases);
  const Index draws = length(sums) / record.size();
  const Index count = calibration.count();
  Array signs({draws, count});
  Array whole({draws, record.modes});
  Array seen(whole.shape());
  for (Index t = 0; t < draws; ++t) {
    for (Index probe = 0; probe < count; ++probe) signs(t, probe) = sign_of(probe, t);
    for (Index n = 0; n < record.modes; ++n) {
      whole(t, n) = sums[t * record.size() + n];
      seen(t, n) = sums[t * record.size() + record.modes + n] / mode_fsky[n];
    }
  }
  // Most of the scatter goes with the mean response times the unmasked draws, whose own mean is known.
  const Array drawn = multiply(signs, calibration.probes);
  const double mean = dot(drawn.data(), seen.data(), drawn.size()) / dot(drawn.data(), whole.data(), drawn.size());
  Array& rest = seen;
  add_multiple(-mean, whole.data(), rest.data(), rest.size());
  Array excess = multiply(signs, rest, Op::transposed);
  std::for_each_n(excess.data(), excess.size(), [&](double& value) { value /= static_cast<double>(draws); });
  // One round leaves nothing over once all is fitted. Each probe's response to the others then counts as its noise.
  const bool is_one_round = draws == draws_in_round(count);
  Array misses = multiply(rest, calibration.probes, Op::plain, Op::transposed);
  Array fitted = multiply(excess, calibration.probes, Op::plain, Op::transposed);
  for (Index n = 0; is_one_round && n < fitted.size(); ++n) fitted.data()[n] *= n % (count + 1) == 0 ? 1 : 0;
  add_multiple(-1, multiply(signs, fitted).data(), misses.data(), misses.size());
  calibration.response_errors = column_norms(misses);
  for (double& error : calibration.response_errors)
    error /= std::sqrt(static_cast<double>(draws * (draws - (is_one_round ? 1 : count))));
  add_multiple(mean, calibration.duals.data(), excess.data(), excess.size());
  calibration.passed = std::move(excess);
  calibration.transfer = mean_transfer(bases, sums);
}

}  // namespace modal::detail
