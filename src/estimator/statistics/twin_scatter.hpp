#pragma once

// The variance of c . beta from triples of simulations and of their twins (docs/surveys.md).

#include <array>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// What simulations with twins leave beside their own beta. Each array has a column for each late mode, or after a
/// product with late coefficients for each shape. All are empty without twins.
struct TwinSamples {
  std::vector<std::array<Index, 3>>
      members;  ///< the simulations of each triple, of which the first two may be the same
  Array seen;   ///< (triple, ...): T[x, y, z] less its mean, scaled to scatter as beta does
  Array whole;  ///< the same of the three twins, and not over fsky
  Array noise;  ///< (sample, ...): the squares of a column sum to the variance that the linear term's noise adds

  Index simulations = 0;  ///< all those that the linear term has

  Index count() const { return length(members); }
};

inline constexpr Array TwinSamples::*twin_arrays[] = {&TwinSamples::seen, &TwinSamples::whole, &TwinSamples::noise};

/// Adds the samples of a later round of simulations, which has none of the noise, but lowers it.
void append(TwinSamples& samples, const TwinSamples& later);

/// What is known beforehand of one column of the samples.
struct TwinMoments {
  double variance;        ///< of `whole`, which is exact
  double covariance;      ///< of `seen` with `whole`, which follows from the response
  double response_error;  ///< the relative error that the response leaves in the covariance
  double model_error;     ///< the further relative error where the noise is uneven
};

struct Scatter {
  double variance;  ///< of `seen`
  double error;     ///< the relative error of its root, and of that over the response, whichever is larger
};

/// Splits `seen` into a multiple of `whole`, whose variance is known, and a rest, whose variance the samples give.
Scatter regress_on_twins(const TwinSamples& samples, Index column, const TwinMoments& known);

/// Returns the variance of the sum of `terms`, one for each triple, which have a mean of 0.
double variance_of_sum(const std::vector<double>& terms, const std::vector<std::array<Index, 3>>& members);

}  // namespace modal::detail
