#pragma once

// The warnings of bases and grids that serve a shape poorly.

#include <modal/forecast/forecast.hpp>

#include <functional>
#include <map>
#include <vector>

#include "core/reporter.hpp"
#include "core/thresholds.hpp"
#include "cosmology/band_bases.hpp"

namespace modal::detail {

/// Of the fit, and of the modes, the radii and kmax where the forecast has its diagnostics.
void warn_of_poor_bases(const Forecast& forecast, const BandBases& bases, Reporter& reporter);

/// From the norms of the shapes' bispectra with all the primordial modes and with half of them.
std::vector<double> doubt_of_modes(const std::vector<double>& norms, const std::vector<double>& with_half,
                                   const std::vector<double>& fit_correlation);

/// From the agreement of sigma with that on every second radius.
std::vector<double> doubt_of_radii(std::vector<double> agreement, Index radii);

/// The larger of a shape's two doubts; 0 if neither was tested.
double doubt_of(const Forecast& forecast, Index shape);

/// Warns of each tabulated shape whose bispectrum moves when half the points of its table are left out. `coarser` holds
/// such versions by the number of their shape. `fisher` gives the Fisher matrix of some shapes.
void check_table_grids(const std::vector<Shape>& shapes, const std::map<Index, Shape>& coarser,
                       const std::function<Array(const std::vector<Shape>&, Reporter&)>& fisher, Reporter& reporter);

}  // namespace modal::detail
