#pragma once

#include <modal/forecast/forecast.hpp>
#include <optional>
#include <vector>
#include "forecast/late_bispectrum.hpp"

namespace modal::detail {

ProblemSize size_of(const BandBases& bases);

/// Returns the part of a band's problem that `late_modes_at` and the Gram matrix need.
Problem late_side_of(const BandBases& bases, Index lmax);

/// Returns that part up to the experiment's lmax, with the weights that a bispectrum takes in Gamma'.
Problem late_side_of(const BandBases& bases);

/// Means over the pixels of an uneven survey, at each triple of a sample. Here w is the weight that a side deserves in
/// a class of pixels, over its weight with the mean noise.
struct DepthTerms {
  std::vector<double> gain;      ///< of w1 w2 w3: the optimal filter's Fisher information
  std::vector<double> variance;  ///< of 1 / (w1 w2 w3): the variance of an estimator with even weights
  std::vector<double> passed;    ///< the geometric mean of each side's own mean w

  // A simulation's noise follows the depth, and its twin's is even. So a side of the one has a covariance k with the
  // same side of the other, which is not quite 1.
  std::vector<double> alike;             ///< of k1 k2 k3
  std::vector<double> alike_if_optimal;  ///< of w1 w2 w3 k1 k2 k3
  std::vector<double> alike_if_rough;    ///< the product of each side's own mean k
};

/// The covariance of a bispectrum's T[x, y, z] between simulations and their twins, over that without noise.
struct Likeness {
  std::vector<double> value, error;
};

/// What follows for any bispectrum from its late coefficients, (shape, late mode). Each part is made on first use.
class LateTerms {
 public:
  /// The bases must outlive the terms.
  explicit LateTerms(const BandBases& bases) : bases_(bases) {}

  const BandBases& bases() const { return bases_; }

  /// (term, shape): see lensing_scatter_form.
  Array lensing_scatter(const Array& late);

  const std::vector<Triple>& triples();

  /// Averages `values`, one for each of `triples()`, with each shape's squared signal-to-noise as the weight.
  std::vector<double> signal_means(const Array& late, const std::vector<double>& values);

  /// Estimates the squared norm of what the coefficients `late` miss of a bispectrum.
  double missed_square(const LateBispectrum& bispectrum, const double* late);

  /// Returns the terms of uneven noise, which are all 1 where the noise is even.
  const DepthTerms& depth();

  /// Returns each shape's Fisher information in the survey, over that in a survey with the same mean noise everywhere.
  std::vector<double> depth_gain(const Array& late);

  Likeness likeness(const Array& late, bool is_optimal);

 private:
  const BandBases& bases_;
  std::optional<Array> lensing_form_;
  std::vector<Triple> triples_;
  Array modes_;  ///< (triple, late mode), times the root of the triple's weight
  std::optional<DepthTerms> depth_;
};

/// Adds the variance of lensing and the gain of deep fields to a forecast for even noise.
void add_lensing_and_depth(Forecast& forecast, const Experiment& experiment, const Array& lensing_scatter,
                           std::vector<double> depth_gain);

}  // namespace modal::detail
