#pragma once

// The triples that beta's pass sums when the simulations have twins, and what follows from them. In these triples the
// simulations of the round have the first numbers, and their twins the next ones.

#include "estimator/beta/cubes.hpp"
#include "estimator/statistics/effort.hpp"
#include "estimator/statistics/twin_scatter.hpp"

namespace modal::detail {

class TwinTriples {
 public:
  /// The round must have at least 4 simulations.
  explicit TwinTriples(const Round& round);

  /// For a first round, the list starts with T[u, u, x] for each simulation x and its twin u.
  std::vector<SkyTriple> list() const;

  /// Makes the samples from the values of the list, as (triple, mode). For a first round, `linear` is each simulation's
  /// linear term from the others, as (simulation, mode). `mode_fsky` is what each mode's beta is divided by.
  TwinSamples samples(const Array& values, const Array& linear, const std::vector<double>& mode_fsky) const;

 private:
  Round round_;
  std::vector<SkyTriple> members_;
  Index repeating_ = 0;  ///< how many of them, the first ones, have one simulation twice
};

}  // namespace modal::detail
