#pragma once

#include <modal/forecast/forecast.hpp>
#include <modal/projection/project.hpp>

#include <string>

#include "bands/estimates.hpp"

namespace modal::detail {

/// The method, its error and the rank, in one line.
std::string summarise(const Projection& projection, Index late_modes);

/// A table of the shapes, shortened for a scan, and the correlations of a few.
std::string summarise(const Forecast& forecast);

/// The estimates from the first few maps. `forecast` is null where there are no shapes.
std::string summarise(const MapSummary& summary, const Forecast* forecast);

/// The last line of a run.
std::string summarise_end(const std::string& output, double seconds);

/// Returns the table of the listed templates' biases, in units of each shape's sigma.
std::string summarise_templates(const Forecast& forecast);

}  // namespace modal::detail
