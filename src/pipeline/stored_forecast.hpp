#pragma once

#include <memory>
#include <vector>

#include "core/reporter.hpp"
#include "keys/shape_keys.hpp"

namespace modal::detail {

/// Constrains shape after shape with one stored result.
class StoredForecaster {
 public:
  static std::unique_ptr<StoredForecaster> open(const Path& result);

  virtual ~StoredForecaster() = default;

  virtual const BandBases& bases() const = 0;

  /// With an estimate, if the result has maps. Forecaster::forecast tells of `diagnostics`.
  virtual Forecast constrain(const ShapeList& shapes, bool diagnostics, Reporter& reporter) = 0;
};

}  // namespace modal::detail
