#pragma once

// beta_n = the integral over the sphere of M_i M_j M_k, and its linear term.

#include <modal/basis/mode.hpp>

#include <functional>
#include <memory>

#include "core/backend.hpp"
#include "estimator/beta/cubes.hpp"
#include "harmonics/multipoles.hpp"
#include "parallel/job.hpp"

namespace modal::detail {

/// The simulations' sums of M_i M_j on one pair of rings, as (m from -highest_m on, pair). With them a later sky's
/// linear term needs no simulation. Threads call both functions at once, for different rings.
struct PairKeeper {
  std::function<void(Index ring, const WhitenedSky& sums)> save;
  std::function<void(Index ring, WhitenedSky& sums)> load;  ///< if it is set, the simulations are not among the skies
};

/// Returns how many values a PairKeeper holds for each pair of rings.
std::vector<Index> pair_sum_sizes(Index lmax, const std::vector<Mode>& modes);

/// The skies of a job, in the order of their numbers: data, simulations, the simulations' twins, and others.
struct SkySet {
  Index data = 0;
  Index simulations = 0;  ///< of the linear term; they and their twins are not among the skies if the pairs are loaded
  /// Writes a WhitenedSky. Threads call it at once for different skies.
  std::function<void(Index sky, std::complex<float>* to)> load;
  PairKeeper pairs{};
  Index twins = 0;                   ///< none, or one for each simulation
  Index others = 0;                  ///< which serve only in triples
  std::vector<SkyTriple> triples{};  ///< in these, the first sky after the data has the number 0

  bool measures_simulations = true;  ///< whether they get a beta, as the data do

  Index measured() const { return data + (measures_simulations && !pairs.load ? simulations : 0); }
  Index total() const { return data + (pairs.load ? 0 : simulations + twins) + others; }
};

/// A unit is one pair of rings. The sum starts with (term, sky, mode): the cubic term, and then, if there are
/// simulations, <M_i M_j> M_k + <M_j M_k> M_i + <M_i M_k> M_j. The mean is over all the simulations, each less its
/// twin. The triples' T follows, as (triple, mode). The modes are sorted triples.
std::unique_ptr<Job> beta_job(Filters filters, const std::vector<Mode>& modes, SkySet skies,
                              const Parallelism& parallelism);

}  // namespace modal::detail
