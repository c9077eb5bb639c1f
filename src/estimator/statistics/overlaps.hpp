#pragma once

#include <algorithm>
#include <vector>
#include "estimator/statistics/calibration.hpp"
#include "estimator/statistics/twin_scatter.hpp"
#include "forecast/late_terms.hpp"

namespace modal::detail {

/// What one late basis has measured of the maps. Each beta is less its linear term and over fsky.
struct Measurement {
  Array beta;            ///< (map, late mode)
  Array simulated_beta;  ///< (simulation, late mode); may have no rows
  Calibration calibration{};
  TwinSamples twins{};

  /// Counts the simulations in the linear term. With twins, those of later rounds have no beta of their own.
  Index simulations() const { return std::max(simulated_beta.extent(0), twins.simulations); }
};

/// Fewer simulations than this, or with twins fewer triples, give a sigma that leans on the forecast.
inline constexpr Index few_simulations = 20;

/// What is known of c . beta for the late coefficients c of some shapes. Each Array has a column for each shape, and is
/// linear in c.
struct Overlaps {
  Array data, simulations;  ///< a row for each sky
  Array templates;          ///< a row for each template: the mean that it gives at an amplitude of 1
  Array lensing_scatter;    ///< the squares of a column sum to the variance that lensing adds

  // Without rows where the simulations were not paired:
  Array probed;        ///< the part of `simulations` that the probes span
  Array pair_scatter;  ///< the squares of a column sum to the variance of that part
  Array pair_errors;   ///< the squares of a column sum to the squared error of that part's sigma

  std::vector<double> response, response_error;  ///< in place of fsky
  /// The variance of c . beta that the forecast suggests, over 6 times its mean for an fNL of 1.
  std::vector<double> expected_scatter{};
  bool has_own_simulations = false;

  TwinSamples twins{};
  Likeness likeness{};  ///< of the simulations to their twins
};

/// The overlaps of some shapes. means(a, b) is the mean of shape a's c . beta on a sky with an fNL of 1 of shape b.
struct Responses {
  Overlaps overlaps;
  Array means;
  Array norms;  ///< the same means without a footprint
};

/// The mean beta of some templates, of which the first is lensing wherever they bias shapes.
struct TemplateBetas {
  Array beta;                     ///< (template, late mode)
  std::vector<Index> observed{};  ///< the rows of maps, which have been through the footprint and the filter already
};

/// `late` is (shape, late mode), and `norms` is c gamma c'.
Responses responses_of(const Measurement& measurement, const Array& late, const Array& norms,
                       const TemplateBetas& templates, LateTerms& terms);

}  // namespace modal::detail
