#pragma once

// A simulation's twin is the same draw of signal and noise, seen on the whole sphere with even noise. After whitening
// it is exactly white, so the means of its products are known (docs/surveys.md).

#include "estimator/sky/simulation.hpp"

namespace modal::detail {

/// Whether the observer's simulations differ from their twins, and the pixels are fine enough to make those white.
bool can_have_twins(const Observer& observer);

/// Returns the rings that complete the observer's pixels to a sphere, in parts that have no more pixels than it has.
std::vector<std::vector<RingPair>> rings_beyond(const Observer& observer);

/// Fills one map on these rings with noise whose multipoles, summed over a whole sphere, have unit variance. Part 0 is
/// the observer's own rings, where the random numbers are those of the simulation's noise.
void draw_white_map(const Draws& draws, Draws::Stream stream, const std::vector<RingPair>& rings, Index part,
                    float* map);

/// Makes a twin from the multipoles of its noise, which have unit variance and lie one field after the other.
WhitenedSky make_twin(const Observer& observer, const Draws& draws, WhitenedSky unit_noise);

}  // namespace modal::detail
