#pragma once

#include <modal/forecast/forecast.hpp>

#include <string>
#include <vector>

namespace modal {

/// Forecasts shapes from the result file of a run on transfer functions, without computing Gamma again.
/// If that run had maps, it also estimates their fNL, from what the result holds.
/// Runs on the calling rank alone. Needs a Runtime. Throws InputError for a bad file or shape.
Forecast forecast(const std::string& result_file, const std::vector<Shape>& shapes);

}  // namespace modal
