#pragma once

// The triples that beta's pass sums when the simulations have twins, and what follows from them. In these triples the
// simulations have the first numbers, and their twins the next ones.

#include "estimator/beta/cubes.hpp"
#include "estimator/statistics/effort.hpp"
#include "estimator/statistics/twin_scatter.hpp"

namespace modal::detail {

class TwinTriples {
 public:
  /// There must be at least 4 simulations.
  explicit TwinTriples(const Effort& effort);

  /// The list starts with T[u, u, x] for each simulation x and its twin u.
  std::vector<SkyTriple> list() const;

  /// Makes the samples from the values of the list, as (triple, mode). `linear` is each simulation's linear term from
  /// the others, as (simulation, mode), and `mode_fsky` is what each mode's beta is divided by.
  TwinSamples samples(const Array& values, const Array& linear, const std::vector<double>& mode_fsky) const;

 private:
  Index simulations_;
  std::vector<std::array<Index, 2>> neighbours_;  ///< a simulation, and another that gets a linear term from it alone
  std::vector<SkyTriple> members_;                ///< triples of different simulations
};

}  // namespace modal::detail
