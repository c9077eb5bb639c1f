#pragma once

#include <modal/forecast/forecast.hpp>

#include "core/common.hpp"

namespace modal::detail {

/// The highest peak of a scan.
struct Peak {
  std::string family;
  std::vector<Index> shape;          ///< for each map
  std::vector<double> local_sigma;   ///< |fNL - bias| / sigma there
  std::vector<double> p_value;       ///< of so high a peak anywhere in the scan
  std::vector<double> global_sigma;  ///< the two-sided significance of that
};

/// Finds the peak of each family that has several shapes. The forecast must hold its estimate.
std::vector<Peak> find_peaks(const Forecast& forecast, const std::vector<std::string>& families);

/// Draws Gaussian skies, and returns the highest |fNL| / sigma of each. The columns of `whitened` are the whitened
/// bispectra of the shapes.
std::vector<double> highest_peaks(Array whitened, Index draws);

}  // namespace modal::detail
