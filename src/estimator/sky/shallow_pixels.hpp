#pragma once

// A few very noisy pixels can hold most of a survey's mean noise. The weights in l and the late basis follow that mean,
// and a transform spreads such a pixel over its neighbours. So they are better masked (docs/surveys.md).

#include "estimator/sky/observer.hpp"

namespace modal::detail {

/// A field's observed pixels by their variance over its harmonic mean, in steps of sqrt(2).
class DepthHistogram {
 public:
  /// The footprint must have a map of the noise, and must outlive the histogram.
  explicit DepthHistogram(const Footprint& footprint);

  /// Returns the variance from which pixels are best masked, over the harmonic mean, or 0 if none are. For the optimal
  /// filter, those pixels must hold next to no information.
  double best_limit(const Experiment& experiment, const ObservedField& observed, bool is_optimal) const;

  /// Returns the mean variance of the pixels below a limit, over that of all.
  double noise_below(double limit) const;

  /// Returns a mask of the pixels below a limit.
  Map mask_below(double limit) const;

 private:
  struct Level {
    double limit;         ///< its pixels lie below this
    double area = 0;      ///< as a fraction of the observed one
    double variance = 0;  ///< its mean, over that of all pixels
  };

  const Map& variance_;
  double harmonic_mean_ = 0;
  std::vector<Level> levels_;  ///< from the deepest on
};

}  // namespace modal::detail
