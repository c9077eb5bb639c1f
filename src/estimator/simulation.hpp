#pragma once

#include <vector>

#include "estimator/draws.hpp"
#include "estimator/observer.hpp"
#include "estimator/quadratic_kernel.hpp"

namespace modal::detail {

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
  void draw_signal(const Draws& draws);
  void draw_noise(const Draws& draws, const Channel& channel);
  SkyMultipoles sum(bool windows_noise, const SkyMultipoles& further_noise = {}) const;

  const Observer& observer_;
  SkyMultipoles signal_, even_noise_;
  SkyMaps uneven_noise_;
};

}  // namespace modal::detail
