#include "estimator/statistics/effort.hpp"

#include <algorithm>
#include <cmath>

namespace modal::detail {
namespace {

/// Sixteen simulations make 64 triples in groups of four, 160 in groups of eight, and about 600 in one group.
constexpr Index least_triples = 64, cheap_triples = 160, most_triples = 1120;

/// Twins that do not help at all still leave the wanted noise with so many simulations.
constexpr Index most_simulations = 2 * plain_simulations;

Index times(Index count, double factor, Index most) {
  return std::llround(std::min(static_cast<double>(count) * factor, static_cast<double>(most)));
}

}  // namespace

Round first_round(Index simulations, double work, bool is_only_band) {
  // Every band sums and stores its own triples.
  if (!is_only_band) return {{0, simulations}, least_triples};
  return {{0, simulations}, std::clamp(4 * simulations, work < 6e7 ? cheap_triples : least_triples, most_triples / 4)};
}

double worst_noise(const Estimate& estimate) {
  double worst = 0;
  for (Index s = 0; s < length(estimate.sigma); ++s) {
    const double noise = estimate.simulation_noise[s];
    worst = std::fmax(worst, noise / std::sqrt(estimate.sigma[s] * estimate.sigma[s] - noise * noise));
  }
  return worst;
}

Round next_round(const Round& last, Index triples, const Estimate& estimate, bool is_only_band) {
  const Index spent = last.simulations.end;
  Round next{{spent, spent}};
  // The noise is itself known to only about a tenth.
  if (const double excess = worst_noise(estimate) / wanted_noise; excess > 1)
    next.simulations.end = round_up(times(spent, 1.1 * excess * excess, most_simulations), 8);
  // More triples do nothing for the error of the response.
  double error = 0;
  for (Index s = 0; is_only_band && last.is_first() && s < length(estimate.sigma); ++s) {
    const double of_response = estimate.response_error[s] / estimate.response[s];
    error = std::fmax(error,
                      std::sqrt(std::pow(estimate.sigma_error[s] / estimate.sigma[s], 2) - of_response * of_response));
  }
  if (error <= 0.028) return next;
  next.triples = times(triples, std::pow(error / 0.022, 2), most_triples) - triples;
  next.simulations.end =
      std::max(next.simulations.end, spent + (next.triples > most_triples / 2 ? 2 : 1) * first_simulations);
  return next;
}

}  // namespace modal::detail
