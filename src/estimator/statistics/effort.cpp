#include "estimator/statistics/effort.hpp"

#include <algorithm>
#include <cmath>

namespace modal::detail {
namespace {

/// Eight simulations make 56 triples, and sixteen make 560.
constexpr Index least_triples = 112, most_triples = 1120;

/// Twins that do not help at all still leave the wanted noise with so many simulations.
constexpr Index most_simulations = 2 * plain_simulations;

Index times(Index count, double factor, Index most) {
  return std::llround(std::min(static_cast<double>(count) * factor, static_cast<double>(most)));
}

}  // namespace

Effort first_effort(Index simulations, Index lmax, bool is_only_band) {
  // Every band sums and stores its own triples.
  if (!is_only_band) return {simulations, least_triples};
  const Index cheap = times(least_triples, std::pow(400 / static_cast<double>(lmax), 2), most_triples);
  return {simulations, std::max({least_triples, cheap, std::min(7 * simulations, most_triples / 2)})};
}

double worst_noise(const Estimate& estimate) {
  double worst = 0;
  for (Index s = 0; s < length(estimate.sigma); ++s) {
    const double noise = estimate.simulation_noise[s];
    worst = std::fmax(worst, noise / std::sqrt(estimate.sigma[s] * estimate.sigma[s] - noise * noise));
  }
  return worst;
}

Effort next_effort(const Effort& spent, const Estimate& estimate, bool may_add_triples) {
  Effort next = spent;
  // The noise itself is known to about a tenth, and a margin saves a third pass.
  if (const double excess = worst_noise(estimate) / wanted_noise; excess > 1)
    next.simulations = round_up(times(spent.simulations, 1.2 * excess * excess, most_simulations), 8);
  // More triples do nothing for the error of the response.
  double error = 0;
  for (Index s = 0; may_add_triples && s < length(estimate.sigma); ++s) {
    const double of_response = estimate.response_error[s] / estimate.response[s];
    error = std::fmax(error,
                      std::sqrt(std::pow(estimate.sigma_error[s] / estimate.sigma[s], 2) - of_response * of_response));
  }
  if (error > (next.simulations > spent.simulations ? 0.02 : 0.026)) {
    next.triples = times(spent.triples, std::pow(error / 0.02, 2), most_triples);
    if (next.triples > most_triples / 2) next.simulations = std::max(next.simulations, 2 * first_simulations);
  }
  return next;
}

}  // namespace modal::detail
