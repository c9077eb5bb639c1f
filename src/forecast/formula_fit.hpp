#pragma once

#include "forecast/late_bispectrum.hpp"
#include "shapes/shape_values.hpp"

namespace modal::detail {

struct FormulaFit {
  LateBispectrum bispectrum;
  double share;  ///< of the formula's squared signal-to-noise in T, on triples that were no part of the fit
};

/// Separates a bispectrum of T, by a weighted fit with products of polynomials. `formula` takes the multipoles of many
/// triples, and gives the dimensionless b, which is averaged over the orderings. Refuses a value that is not finite.
FormulaFit fit_formula(const Experiment& experiment, const ArrayFunction& formula);

}  // namespace modal::detail
