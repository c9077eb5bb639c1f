#include "pipeline/stored_forecast.hpp"

#include <modal/app/stored_forecast.hpp>

#include "bands/band.hpp"
#include "core/refuse.hpp"
#include "forecast/convergence.hpp"
#include "parallel/communicator.hpp"
#include "stores/result_file.hpp"

namespace modal::detail {
namespace {

class OneBasisForecaster final : public StoredForecaster {
 public:
  explicit OneBasisForecaster(StoredResult stored)
      : stored_(std::move(stored)),
        tables_(make_tables(stored_.bases)),
        problem_(problem_of(stored_.bases, tables_)),
        inverse_(stored_.projection.gram, gram_cut),
        forecaster_({stored_.bases, problem_, stored_.projection.gamma_prime, stored_.projection.gram, inverse_}, {}) {}

  const BandBases& bases() const override { return stored_.bases; }

  Forecast constrain(const ShapeList& shapes, bool diagnostics, Reporter& reporter) override {
    Forecast result = forecaster_.forecast(shapes.shapes, diagnostics, reporter);
    if (diagnostics) check_table_grids(shapes.shapes, shapes.coarser, forecaster_.fisher(), reporter);
    if (stored_.measurement) add_estimate(result, shapes.shapes, *stored_.measurement, forecaster_, reporter);
    return result;
  }

 private:
  StoredResult stored_;
  Tables tables_;
  Problem problem_;
  PseudoInverse inverse_;
  Forecaster forecaster_;
};

class StoredBands final : public StoredForecaster {
 public:
  explicit StoredBands(std::vector<CarrierBand> bands) : forecaster_(std::move(bands), {}) {}

  const BandBases& bases() const override { return forecaster_.bands().front().bases; }

  Forecast constrain(const ShapeList& shapes, bool diagnostics, Reporter& reporter) override {
    if (diagnostics) check_table_grids(shapes.shapes, shapes.coarser, forecaster_.fisher(), reporter);
    return forecaster_.forecast(shapes.shapes, diagnostics, reporter).summary;
  }

 private:
  CarrierBandForecaster forecaster_;
};

}  // namespace

std::unique_ptr<StoredForecaster> StoredForecaster::open(const Path& result) {
  StoredResult stored = read_result(result);
  if (!stored.bands.empty()) return std::make_unique<StoredBands>(std::move(stored.bands));
  return std::make_unique<OneBasisForecaster>(std::move(stored));
}

}  // namespace modal::detail

modal::Forecast modal::forecast(const std::string& result_file, const std::vector<Shape>& shapes) {
  using namespace detail;
  require_runtime();
  if (shapes.empty()) refuse("modal::forecast: there are no shapes");
  Reporter reporter;
  Forecast result = StoredForecaster::open(result_file)->constrain({shapes, {}, {}, {}}, true, reporter);
  result.warnings = reporter.warnings();
  return result;
}
