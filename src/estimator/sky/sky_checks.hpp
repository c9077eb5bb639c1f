#pragma once

// Slips that a map shows other than by its spectrum.

#include "estimator/sky/observer.hpp"

namespace modal::detail {

/// The median of a sample of the observed pixels that are not NaN.
double typical_value(const Pixels& map, const Mask& mask);

/// Whether a few of the observed pixels hold much of the variance, as in no Gaussian sky. The map has been cleaned.
bool has_bright_regions(const Observer& observer, const float* map, Field field);

/// Whether the sky is far more like the model with U turned round, which moves half of E into B and parts it from T.
/// `turned` observes it that way, and is called only if the sky is unlike the model as it stands.
bool has_other_sign_of_u(const Observer& observer, const SeenSky& sky, const std::function<SeenSky()>& turned);

/// How the small scales of a sky bear out the pattern of its noise.
enum class NoisePattern {
  plausible,
  inverse,  ///< the sky is clearly quieter where its noise is said to be higher
  steeper   ///< it is far louder there than the pattern says, as when an rms is taken for a variance
};
NoisePattern judge_noise_pattern(const Observer& observer, const WhitenedSky& sky, Index x,
                                 const Parallelism& parallelism);

}  // namespace modal::detail
