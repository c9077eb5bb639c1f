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

/// What a draw leaves: T[a, b, h] and T[La, Lb, Lh] for each mode, and then a . a + b . b and a . La + b . Lb for each
/// field and l.
struct DrawRecord {
  explicit DrawRecord(const BandBases& bases)
      : modes(length(bases.late_modes)), multipoles(length(bases.fields()) * (bases.lmax() + 1)) {}

  Index size() const { return 2 * (modes + multipoles); }

  Index modes, multipoles;
};

/// h is scaled up by this, which lifts its part of beta further above the rounding of the rest.
constexpr double gradient_gain = 10;

WhitenedSky white_sky(const BandBases& bases, std::uint32_t seed, Index number) {
  const MultipoleOrder order{bases.lmax()};
  const Draws draws{seed, Draws::response, static_cast<std::uint32_t>(number)};
  WhitenedSky sky = large_vector<std::complex<float>>(length(bases.fields()) * order.count());
  for_each_on_host("Modal::Response::draw", order.lmax + 1, [&](Index m) {
    for (Index f = 0; f < length(bases.fields()); ++f)
      draws.multipoles(f == 0 ? Draws::signal_t : Draws::signal_e, m, order.lmax,
                       &sky[f * order.count() + order(m, m)]);
  });
  return sky;
}

/// Appends the skies a, b and h of one draw.
void append_skies(const BandBases& bases, const Array& probes, std::uint32_t seed, Index draw,
                  const Parallelism& parallelism, std::vector<WhitenedSky>& skies) {
  const Region region("gradient");
  Array coefficients({1, probes.extent(1)});
  for (Index probe = 0; probe < probes.extent(0); ++probe)
    add_multiple(6 * gradient_gain * sign_of(probe, draw), &probes(probe, 0), coefficients.data(), probes.extent(1));
  WhitenedSky a = white_sky(bases, seed, 2 * draw);
  WhitenedSky b = white_sky(bases, seed, 2 * draw + 1);
  WhitenedSky h = std::move(apply_to_both(modal_form(bases, coefficients), a, b, parallelism).front());
  for (WhitenedSky* sky : {&a, &b, &h}) skies.push_back(std::move(*sky));
}

/// 24 T[a, b, h] is the sum of s t beta(h + s a + t b) over both signs s and t.
void add_triples(const BandBases& bases, const WhitenedSky* given, const WhitenedSky* seen,
                 const Parallelism& parallelism, double* sums) {
  const Region region("triples");
  const auto load = [&](Index number, std::complex<float>* to) {
    const WhitenedSky* own = number < 4 ? given : seen;
    const auto s = static_cast<float>(sign_of(1, number));
    const auto t = static_cast<float>(sign_of(2, number));
    for (std::size_t n = 0; n < own->size(); ++n) to[n] = own[2][n] + s * own[0][n] + t * own[1][n];
  };
  const Index modes = length(bases.late_modes);
  const std::vector<double> beta =
      whole_sum(*beta_job(late_filters(bases), each_sorted(bases.late_modes), {8, 0, load}, parallelism));
  for (Index sky = 0; sky < 8; ++sky)
    add_multiple(sign_of(3, sky) / (24 * gradient_gain), &beta[sky * modes], sums + sky / 4 * modes, modes);
}

void add_products(const WhitenedSky& a, const WhitenedSky& b, Index lmax, double* sums) {
  for (Index n = 0; n < length(a); sums += lmax + 1) {
    for (Index m = 0; m <= lmax; ++m) {
      for (Index l = m; l <= lmax; ++l, ++n)
        sums[l] += (m > 0 ? 2.0 : 1.0) * (a[n].real() * b[n].real() + a[n].imag() * b[n].imag());
    }
  }
}

Array mean_transfer(const BandBases& bases, const std::vector<double>& sums) {
  const DrawRecord record(bases);
  std::vector<double> totals(2 * record.multipoles);
  for (Index first = 0; first < length(sums); first += record.size())
    add_multiple(1, &sums[first + 2 * record.modes], totals.data(), length(totals));
  Array transfer({length(bases.fields()), bases.lmax() + 1});
  for (Index n = 0; n < record.multipoles; ++n) transfer.data()[n] = totals[record.multipoles + n] / totals[n];
  return transfer;
}

}  // namespace

EvenJob response_job(const BandBases& bases, const Array& probes, Interval draws, std::uint32_t seed,
                     const Passage& passage, const Parallelism& parallelism) {
  const DrawRecord record(bases);
  // The six skies of two draws nearly fill a batch of transforms; large ones must spare the memory.
  const Index at_once = bases.lmax() > 2500 ? 1 : 2;
  const auto step = [=, &bases](Interval units, double* sums) {
    const Index first = units.begin * at_once;
    std::vector<WhitenedSky> given;
    for (Index n = 0; n < at_once; ++n) append_skies(bases, probes, seed, draws.begin + first + n, parallelism, given);
    const std::vector<WhitenedSky> seen = passage(given);
    for (Index n = 0; n < at_once; ++n) {
      double* own = sums + (first + n) * record.size();
      add_triples(bases, &given[3 * n], &seen[3 * n], parallelism, own);
      for (const Index sky : {3 * n, 3 * n + 1}) {
        add_products(given[sky], given[sky], bases.lmax(), own + 2 * record.modes);
        add_products(given[sky], seen[sky], bases.lmax(), own + 2 * record.modes + record.multipoles);
      }
    }
    return units.begin + 1;
  };
  return {draws.size() / at_once, draws.size() * record.size(), step};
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
