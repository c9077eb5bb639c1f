#pragma once

// From beta to amplitudes and their significance. None of it needs the maps.

#include <string>
#include <vector>

#include "estimator/statistics/amplitudes.hpp"
#include "forecast/forecaster.hpp"

namespace modal::detail {

/// Adds the estimate to the forecast of these shapes.
void add_estimate(Forecast& forecast, const std::vector<Shape>& shapes, const Measurement& measurement,
                  Forecaster& forecaster, Reporter& reporter);

/// The shapes of a forecast, which may be null, and lensing; and to spare, those of its scans and the standard
/// templates.
Candidates candidates_for_probes(const Forecast* forecast, const std::vector<Shape>& shapes, Forecaster& forecaster,
                                 Reporter& reporter);

/// Says where the optimal filter would do clearly better, and where the response was never measured.
void remark_on_estimate(const Forecast& forecast, const Measurement& measurement, LateTerms& terms, Reporter& reporter);

/// The highest peak of a scan.
struct Peak {
  std::string family;
  std::vector<Index> shape;          ///< for each map
  std::vector<double> local_sigma;   ///< |fNL - bias| / sigma there
  std::vector<double> p_value;       ///< of so high a peak anywhere in the scan
  std::vector<double> global_sigma;  ///< the two-sided significance of that
};

/// One for each family of several shapes. The forecast holds its estimate.
std::vector<Peak> find_peaks(const Forecast& forecast, const std::vector<std::string>& families);

/// What the maps say without a primordial model, and of scans.
struct MapSummary {
  std::vector<std::string> template_names;  ///< lensing, and point sources if T is observed
  Estimate templates;
  std::vector<double> chi_squared, simulated_chi_squared;  ///< of the whitened beta; the data's less that of lensing
  Index degrees_of_freedom = 0;
  Array coefficients;  ///< (map, late mode): the measured bispectrum
  std::vector<Peak> peaks;
};

/// `forecast` may be null; else it holds its estimate, and `families` has an entry for each of its shapes.
MapSummary summarise_maps(const Measurement& measurement, Forecaster& forecaster, const Forecast* forecast,
                          const std::vector<std::string>& families, Reporter& reporter);

/// For `draws` Gaussian skies, the highest |fNL| / sigma among shapes with these whitened bispectra, one in each
/// column.
std::vector<double> highest_peaks(Array whitened, Index draws);

}  // namespace modal::detail
