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

/// The simulations of one pass over the rings. Only those of the first round get a beta of their own.
struct Round {
  Interval simulations{0, 0};
  Index triples = 0;  ///< at least so many are summed, if the simulations make as many

  bool is_first() const { return simulations.begin == 0; }
};

/// Returns a first round with so many simulations. `work` is lmax squared times the number of late modes.
Round first_round(Index simulations, double work, bool is_only_band);

/// Returns the largest of the shapes' noises from the simulations, each over the shape's sigma without it.
double worst_noise(const Estimate& estimate);

/// Returns the round that should bring the noise of every shape below `wanted_noise`, and in a run of one band the
/// error of sigma near 2%. It has no simulations if none are needed. The estimate has come from so many `triples`.
Round next_round(const Round& last, Index triples, const Estimate& estimate, bool is_only_band);

}  // namespace modal::detail
