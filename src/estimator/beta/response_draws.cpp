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

/// Returns T[a, b, h] and T[La, Lb, Lh] of each draw in turn.
std::vector<double> sum_triples(const BandBases& bases, const std::vector<WhitenedSky>& given,
                                const std::vector<WhitenedSky>& seen, const Parallelism& parallelism) {
  const Region region("triples");
  SkySet set;
  set.load = [&](Index number, std::complex<float>* to) {
    const WhitenedSky& own = (number / 3 % 2 == 0 ? given : seen)[number / 6 * 3 + number % 3];
    std::copy(own.begin(), own.end(), to);
  };
  set.others = 2 * length(given);
  set.triples = separate_triples(set.others / 3);
  return whole_sum(*beta_job(late_filters(bases), each_sorted(bases.late_modes), set, parallelism));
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
  for (Index n = 0; n < record.multipoles; ++n)
    transfer.data()[n] = totals[record.multipoles + n] * inverse_or_zero(totals[n]);
  return transfer;
}

}  // namespace

WhitenedSky third_sky(const BandBases& bases, const Array& probes, Index draw, const WhitenedSky& a,
                      const WhitenedSky& b, const Parallelism& parallelism) {
  const Region region("gradient");
  Array coefficients({1, probes.extent(1)});
  for (Index probe = 0; probe < probes.extent(0); ++probe)
    add_multiple(6 * gradient_gain * sign_of(probe, draw), &probes(probe, 0), coefficients.data(), probes.extent(1));
  return std::move(apply_to_both(modal_form(bases, coefficients), a, b, parallelism).front());
}

std::vector<double> sums_of_draw(const BandBases& bases, const WhitenedSky* given, const WhitenedSky* seen,
                                 const double* triples) {
  const DrawRecord record(bases);
  std::vector<double> sums(record.size());
  add_multiple(1 / gradient_gain, triples, sums.data(), 2 * record.modes);
  for (const Index sky : {0, 1}) {
    add_products(given[sky], given[sky], bases.lmax(), &sums[2 * record.modes]);
    add_products(given[sky], seen[sky], bases.lmax(), &sums[2 * record.modes + record.multipoles]);
  }
  return sums;
}

EvenJob response_job(const BandBases& bases, const Array& probes, Interval draws, std::uint32_t seed,
                     const Passage& passage, const Parallelism& parallelism) {
  const DrawRecord record(bases);
  // The six skies of two draws nearly fill a batch of transforms; large ones must spare the memory.
  const Index at_once = bases.lmax() > 2500 ? 1 : 2;
  const auto step = [=, &bases](Interval units, double* sums) {
    const Index first = units.begin * at_once;
    std::vector<WhitenedSky> given;
    for (Index draw = draws.begin + first; draw < draws.begin + first + at_once; ++draw) {
      for (const Index number : {2 * draw, 2 * draw + 1}) given.push_back(white_sky(bases, seed, number));
      given.push_back(third_sky(bases, probes, draw, given[given.size() - 2], given.back(), parallelism));
    }
    const std::vector<WhitenedSky> seen = passage(given);
    const std::vector<double> triples = sum_triples(bases, given, seen, parallelism);
    for (Index n = 0; n < at_once; ++n) {
      const std::vector<double> own = sums_of_draw(bases, &given[3 * n], &seen[3 * n], &triples[2 * n * record.modes]);
      std::copy(own.begin(), own.end(), sums + (first + n) * record.size());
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
