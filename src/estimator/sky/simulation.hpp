#pragma once

#include <vector>

#include "estimator/sky/draws.hpp"
#include "estimator/sky/observer.hpp"
#include "estimator/sky/quadratic_kernel.hpp"

namespace modal::detail {

/// Multipoles of unit variance from one stream, times an amplitude for each l.
struct DrawnPart {
  Draws::Stream stream;
  std::vector<double> amplitudes;
};

/// What the observed field of a field is made of, in the units of the maps.
struct FieldRecipe {
  FieldRecipe(const Observer& observer, const ObservedField& observed);

  std::vector<DrawnPart> signal;
  std::vector<DrawnPart> noise, noise_of_b;  ///< at most one each; if the noise is uneven, before its pattern
  double pixel_noise = 0;                    ///< in place of those, where it is white and uneven: its rms
  bool is_uneven;
};

template <class Real>
void add_parts(const Draws& draws, const std::vector<DrawnPart>& parts, std::complex<Real>* multipoles);

/// Adds white noise of this rms, times the pattern.
template <class Real>
void add_pixel_noise(const Draws& draws, Draws::Stream stream, double rms, const std::vector<float>& pattern,
                     Real* map);

/// One sky as the experiment would see it. Even noise is in the multipoles, and uneven noise in maps of its own.
class SimulatedSky {
 public:
  /// A Gaussian one. The observer must outlive it.
  SimulatedSky(const Observer& observer, const Draws& draws);

  /// Adds each set of forms of the Gaussian sky, and returns what was added.
  WhitenedSky add(const std::vector<std::vector<QuadraticForm>>& sets, const Parallelism& parallelism);

  /// Without the uneven noise.
  SkyMultipoles multipoles() const { return sum(false); }

  /// With all noise, and with no mask.
  SkyMaps maps() const;

 private:
  void draw_noise(const Draws& draws, const FieldRecipe& recipe, Field field);
  SkyMultipoles sum(bool windows_noise, const SkyMultipoles& further_noise = {}) const;

  const Observer& observer_;
  SkyMultipoles signal_, even_noise_;
  SkyMaps uneven_noise_;
};

}  // namespace modal::detail
