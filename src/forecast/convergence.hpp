#pragma once

// The warnings of bases and grids that serve a shape poorly.

#include <modal/forecast/forecast.hpp>

#include <vector>

#include "core/reporter.hpp"
#include "core/thresholds.hpp"
#include "cosmology/band_bases.hpp"

namespace modal::detail {

/// Warns of poor fits and of too coarse a sampling. If the forecast has its diagnostics, it also warns of too few
/// modes, too few radii and too low a kmax. `bands` holds a band of each shape.
void warn_of_poor_bases(const Forecast& forecast, std::vector<double> sampling_error,
                        const std::vector<const BandBases*>& bands, Reporter& reporter);

/// Estimates the error of each sigma from the inner products of the shapes' bispectra, and from their norms with half
/// the primordial modes.
std::vector<double> doubt_of_modes(const Array& norms, const std::vector<double>& with_half,
                                   const std::vector<double>& fit_correlation);

/// Estimates the error of each sigma from how well it agrees with the sigma of every second radius.
std::vector<double> doubt_of_radii(std::vector<double> agreement, Index radii);

/// The larger of a shape's two doubts; 0 if neither was tested.
double doubt_of(const Forecast& forecast, Index shape);

/// Warns if `tilt: amplitude` would change a sigma by over 3%. `changes` holds the fraction for each shape.
void warn_of_tilt(const Forecast& forecast, const std::vector<double>& changes, Reporter& reporter);

/// Warns if a tabulated shape's bispectrum moves when half the points of its table are left out. `fisher` is the Fisher
/// matrix of the shape and that coarser version.
void check_table_grid(const std::string& file, const Array& fisher, Reporter& reporter);

}  // namespace modal::detail
