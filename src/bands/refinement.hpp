#pragma once

// The steps of `bases: auto` (docs/forecasts.md).

#include "bands/forecaster.hpp"
#include "bands/plan.hpp"

namespace modal::detail {

/// What the shapes in the default band lack.
struct Shortfall {
  bool primordial_modes = false, radii = false, late_modes = false;
  bool bands = false;             ///< some shape needs a band of another kind, and not just more modes
  bool has_steady_shape = false;  ///< beside such a shape, there is one that does not oscillate
};

Shortfall shortfall_of(const FullForecast& full, const std::vector<Shape>& shapes, const BasisPlan& plan,
                       BandFitter& fitter);

/// Makes the user's plan a start from which the tests of convergence can be trusted.
void start_refining(BasisPlan& plan);

/// Refuses at once a transfer file that is too coarse for the bands which the last step of the refinement will need.
void check_bands_ahead(const BasisPlan& plan, const BandBases& plain, const Transfer& transfer,
                       const std::vector<Shape>& shapes);

/// Returns the next plan, or nothing if the shortfall asks for no step within the limits.
std::optional<BasisPlan> refined(BasisPlan plan, const Shortfall& shortfall);

/// Guesses the next plan without a forecast, from how well the first band of this one fits the shapes. It takes a shape
/// that needs more primordial modes to need more late ones too, and the radii to suffice.
std::optional<BasisPlan> likely_refinement(const BasisPlan& plan, const BandBases& first,
                                           const std::vector<Shape>& shapes);

/// Says which keys were chosen, and warns of the shapes that the last plan still serves poorly.
void report_choice(const std::vector<std::string>& keys, const Forecast& forecast, Reporter& reporter);

}  // namespace modal::detail
