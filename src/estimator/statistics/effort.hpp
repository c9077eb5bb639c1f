#pragma once

// How many simulations with twins a run takes, and how many triples of them (docs/surveys.md).

#include <modal/forecast/forecast.hpp>

#include "core/common.hpp"

namespace modal::detail {

/// The simulations that a run takes by default if they can have no twins.
inline constexpr Index plain_simulations = 160;

/// The noise that so many plain simulations leave in fNL, in units of sigma: the root of 3 / 160.
inline constexpr double wanted_noise = 0.137;

/// A run with twins starts with so many simulations, unless the user has chosen a number.
inline constexpr Index first_simulations = 16;

struct Effort {
  Index simulations = 0;
  Index triples = 0;  ///< at least so many are summed, if the simulations make as many
};

/// Returns the effort of a first pass with so many simulations.
Effort first_effort(Index simulations, Index lmax, bool is_only_band);

/// Returns the largest of the shapes' noises from the simulations, each over the shape's sigma without it.
double worst_noise(const Estimate& estimate);

/// Returns the effort that should bring the noise of every shape below `wanted_noise`, and if it `may_add_triples` the
/// error of sigma near 2%. It is `spent` if that was enough, or if more would not help.
Effort next_effort(const Effort& spent, const Estimate& estimate, bool may_add_triples);

}  // namespace modal::detail
