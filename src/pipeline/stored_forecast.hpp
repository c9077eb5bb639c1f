#pragma once

#include "stores/result_file.hpp"

namespace modal::detail {

/// Constrains shape after shape with one stored result.
class StoredForecaster : Pinned {
 public:
  explicit StoredForecaster(const Path& result);

  /// The bases of the first band, which reach the result's kmax.
  const BandBases& bases() const { return stored_.bands.front().bases; }

  /// Returns the forecast, with an estimate if the result has maps. Forecaster::forecast explains `diagnostics`.
  Forecast constrain(const ShapeList& shapes, bool diagnostics, Reporter& reporter);

 private:
  StoredResult stored_;
  Forecaster forecaster_;
};

}  // namespace modal::detail
