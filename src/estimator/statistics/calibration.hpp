#pragma once

// The measured response and scatter of the estimator (docs/surveys.md).

#include <vector>
#include "core/common.hpp"

namespace modal::detail {

/// What draws through an experiment have shown of a few bispectra, the probes. They span the listed shapes, and stand
/// in for others. Each part is empty where it was not measured.
struct Calibration {
  double fsky = 0;  ///< what beta was divided by; 0 in results of 1.1 and before
  bool is_optimal = false;
  bool has_own_simulations = false;

  Array probes;  ///< (probe, late mode): their coefficients c, with c gamma c' = 0 or 1
  Array duals;   ///< (probe, late mode): gamma c, the mean beta of such a sky without a footprint

  Array passed;                         ///< (probe, late mode): the mean beta behind the footprint
  std::vector<double> response_errors;  ///< of each probe's own c . passed
  Array transfer;                       ///< (field, l): the mean fraction of a multipole that comes through

  Array covariance;                  ///< (probe, probe): of c . beta, from pairs of simulations
  std::vector<double> sigma_errors;  ///< relative, of the root of its diagonal

  Index count() const { return probes.empty() ? 0 : probes.extent(0); }
};

/// Bispectra as rows of late coefficients.
struct Candidates {
  Array needed;  ///< the probes are to span these
  Array spare;   ///< these become probes if `needed` leaves room for more
};

/// Fills in the probes and their duals: 4, 8 or 16, or fewer if the candidates span no more.
void choose_probes(const Candidates& candidates, const Array& gram, Calibration& calibration);

}  // namespace modal::detail
