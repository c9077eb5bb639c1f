#pragma once

#include <modal/forecast/forecast.hpp>
#include <modal/projection/project.hpp>

#include <string>

namespace modal::detail {

/// The method, its error and the rank, in one line.
std::string summarise(const Projection& projection, Index late_modes);

/// A table of the shapes, shortened for a scan, and the correlations of a few.
std::string summarise(const Forecast& forecast);

}  // namespace modal::detail
