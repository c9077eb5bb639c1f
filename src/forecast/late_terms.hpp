#pragma once

#include <modal/forecast/forecast.hpp>
#include <optional>
#include <vector>
#include "cosmology/band_bases.hpp"
#include "projection/common/triples.hpp"

namespace modal::detail {

ProblemSize size_of(const BandBases& bases);

/// As much of a problem as `late_modes_at` and the Gram matrix need.
Problem late_side_of(const BandBases& bases, Index lmax);

/// At each triple of a sample, means over an uneven survey. w is the weight that a side deserves in a class of pixels,
/// over that with the mean noise.
struct DepthTerms {
  std::vector<double> gain;      ///< of w1 w2 w3: the optimal filter's Fisher information
  std::vector<double> variance;  ///< of 1 / (w1 w2 w3): the variance of an estimator with even weights
  std::vector<double> passed;    ///< the geometric mean of each side's own mean w
};

/// What follows for any bispectrum from its late coefficients, (shape, late mode). Each part is made on first use.
class LateTerms {
 public:
  /// The set-up must outlive it.
  explicit LateTerms(const BandBases& bases) : bases_(bases) {}

  const BandBases& bases() const { return bases_; }

  /// (term, shape): see lensing_scatter_form.
  Array lensing_scatter(const Array& late);

  const std::vector<Triple>& triples();

  /// Of one value for each of those triples, weighted as each shape's squared signal-to-noise is.
  std::vector<double> signal_means(const Array& late, const std::vector<double>& values);

  /// All 1 where the noise is even.
  const DepthTerms& depth();

  /// Of each shape: the Fisher information of the survey over that with its mean noise.
  std::vector<double> depth_gain(const Array& late);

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
