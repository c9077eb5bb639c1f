#pragma once

// What the listed templates do to the shapes, and the fit of each shape together with them (docs/foregrounds.md).

#include "bands/forecaster.hpp"

namespace modal::detail {

/// Refuses a listed template that is 0 in the late basis. Warns of one that is absurdly strong, of one that is fitted
/// but poorly held, and of two free ones that are equal.
void check_templates(Forecaster& forecaster, Reporter& reporter);

/// Adds the listed templates' figures to the forecast, and to its estimate if it has one.
void add_templates(FullForecast& full, Forecaster& forecaster, Reporter& reporter);

}  // namespace modal::detail
