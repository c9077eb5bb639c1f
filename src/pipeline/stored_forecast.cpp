#include "pipeline/stored_forecast.hpp"

#include <modal/app/stored_forecast.hpp>

#include "bands/template_fits.hpp"
#include "core/refuse.hpp"
#include "parallel/communicator.hpp"

namespace modal::detail {

StoredForecaster::StoredForecaster(const Path& result)
    : stored_(read_result(result)), forecaster_(stored_.bands, stored_.templates, {}) {
  Band& first = stored_.bands.front();
  if (first.summary) return;
  tabulate(first);
  first.matrices.inverse.emplace(first.matrices.projection.gram, gram_cut);
}

Forecast StoredForecaster::constrain(const ShapeList& shapes, bool diagnostics, Reporter& reporter) {
  FullForecast forecast = forecaster_.forecast(shapes, diagnostics, reporter);
  if (stored_.maps) forecast.summary.estimate = estimate_of(forecast, shapes.shapes, forecaster_, reporter);
  add_templates(forecast, forecaster_, reporter);
  return std::move(forecast.summary);
}

}  // namespace modal::detail

modal::Forecast modal::forecast(const std::string& result_file, const std::vector<Shape>& shapes) {
  using namespace detail;
  require_runtime();
  if (shapes.empty()) refuse("modal::forecast: there are no shapes");
  Reporter reporter;
  Forecast result = StoredForecaster(result_file).constrain({shapes}, true, reporter);
  result.warnings = reporter.warnings();
  return result;
}
