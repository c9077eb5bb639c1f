#pragma once

// From beta to amplitudes and their significance. None of it needs the maps.

#include <string>
#include <vector>

#include "forecast/fisher.hpp"
#include "forecast/forecaster.hpp"

namespace modal::detail {

/// What is kept of the maps. Each beta is less its linear term and over fsky.
struct Measurement {
  std::vector<std::string> files;
  Array beta;            ///< (map, late mode)
  Array simulated_beta;  ///< (simulation, late mode); may have no rows
  Array filled_map;      ///< (latitude, longitude): the first map's I, or else Q, in microkelvin; empty without pixels
  Array mask;            ///< the same grid: 1 where observed
};

/// The products of the shapes' late coefficients with beta.
struct Overlaps {
  Array data, simulations, lensing;  ///< (sky, shape)
};

/// `late` is (shape, late mode), and `lensing_beta` (late mode, 1).
Overlaps overlaps_of(const Measurement& measurement, const Array& late, const Array& lensing_beta);

/// `fisher` is the shapes', fsky included.
Estimate estimate_amplitudes(const Overlaps& overlaps, const Array& fisher, const JointFit& joint, double fsky);

/// Adds the estimate to the forecast of these shapes.
void add_estimate(Forecast& forecast, const std::vector<Shape>& shapes, const Measurement& measurement,
                  Forecaster& forecaster, Reporter& reporter);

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
