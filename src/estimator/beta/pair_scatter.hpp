#pragma once

// The variance of c . beta is 6 <(c . T[x, y, z])^2> for three independent skies. Each pair x, y gives a gradient, and
// that a sample with every other simulation z.

#include <array>
#include <functional>
#include "core/backend.hpp"
#include "cosmology/band_bases.hpp"
#include "estimator/statistics/calibration.hpp"
#include "harmonics/multipoles.hpp"
#include "parallel/job.hpp"

namespace modal::detail {

struct SimulationPairs {
  /// Chooses as many pairs as are worth their cost, which for each is about six times that of a simulation's beta.
  SimulationPairs(Index count, Index lmax);

  std::array<Index, 2> members(Index pair) const {
    const Index first = 2 * pairs <= simulations ? 2 * pair : pair;
    return {first, (first + 1) % simulations};
  }

  Index simulations, pairs;
};

/// Makes the job that computes c . T[x, y, z] as (pair, third simulation, probe), with c the rows of `coefficients`. A
/// unit is one pair. The bases must outlive the job.
EvenJob pair_job(const BandBases& bases, const Array& coefficients, SimulationPairs pairs,
                 const std::function<WhitenedSky(Index)>& load, const Parallelism& parallelism);

/// Fills in the covariance and its errors, from the sum of a `pair_job`.
void add_pair_scatter(const SimulationPairs& pairs, const std::vector<double>& sum, Calibration& calibration);

}  // namespace modal::detail
