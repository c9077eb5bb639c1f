#pragma once

// The terms of second order that give a Gaussian sky a bispectrum (docs/maps.md).

#include <modal/cosmology/tables.hpp>
#include <modal/forecast/forecast.hpp>

#include <optional>

#include "cosmology/band_bases.hpp"
#include "estimator/sky/quadratic_kernel.hpp"

namespace modal::detail {

/// q_i(l) / v_l, which makes the estimator's maps of a whitened sky.
Filters late_filters(const BandBases& bases);

/// The form with a result for each bispectrum of these coefficients, (result, late mode). Its product with a sky is a
/// sixth of that sky's c . beta.
QuadraticForm modal_form(const BandBases& bases, const Array& coefficients);

/// The forms that square the potential on each shell, for this fNL. They add almost no power. They exist only if the
/// shape is the local one and the primordial basis holds its two factors.
std::optional<std::vector<QuadraticForm>> local_forms(const BandBases& bases, const Tables& tables, const Shape& shape,
                                                      double fnl);

}  // namespace modal::detail
