#pragma once

#include <vector>

#include "estimator/sky/draws.hpp"
#include "estimator/sky/observer.hpp"

namespace modal::detail {

/// Multipoles of unit variance from one stream, times an amplitude for each l.
struct DrawnPart {
  Draws::Stream stream;
  std::vector<double> amplitudes;
};

/// What an observed field is made of, in the units of the maps.
struct FieldRecipe {
  FieldRecipe(const Observer& observer, const ObservedField& observed);

  std::vector<DrawnPart> signal;
  std::vector<DrawnPart> noise, noise_of_b;  ///< at most one each; if the noise is uneven, before its pattern
  double pixel_noise = 0;                    ///< the rms of noise that is white and uneven, in place of `noise`
  bool is_uneven;
};

void add_parts(const Draws& draws, const std::vector<DrawnPart>& parts, std::complex<float>* multipoles);

/// Adds white noise of this rms, times the pattern.
void add_pixel_noise(const Draws& draws, Draws::Stream stream, double rms, const std::vector<float>& pattern,
                     float* map);

/// Draws a Gaussian sky for an observer without a footprint, whose skies need no pixels.
SeenSky drawn_sky(const Observer& observer, const Draws& draws);

}  // namespace modal::detail
