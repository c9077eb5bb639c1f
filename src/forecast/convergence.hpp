#pragma once

// The warnings of bases and grids that serve a shape poorly.

#include <modal/forecast/forecast.hpp>

#include <functional>
#include <map>
#include <vector>

#include "core/reporter.hpp"
#include "core/thresholds.hpp"
#include "cosmology/setup.hpp"

namespace modal::detail {

/// Of the fit, and of the late basis and kmax where the forecast has its diagnostics.
void warn_of_poor_bases(const Forecast& forecast, const Setup& setup, Reporter& reporter);

void warn_of_few_radii(const Forecast& forecast, const std::vector<double>& agreement, Reporter& reporter);

/// Warns of each tabulated shape whose bispectrum moves when half the points of its table are left out. `coarser` holds
/// such versions by the number of their shape. `fisher` gives the Fisher matrix of some shapes.
void check_table_grids(const std::vector<Shape>& shapes, const std::map<Index, Shape>& coarser,
                       const std::function<Array(const std::vector<Shape>&, Reporter&)>& fisher, Reporter& reporter);

}  // namespace modal::detail
