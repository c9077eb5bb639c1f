#pragma once

#include "cosmology/band_bases.hpp"

namespace modal::detail {

/// (term, late mode): the squares of its product with a bispectrum's late coefficients c sum to the variance that
/// lensing adds to c . beta on the full sky. No terms if the set-up lacks the potential's spectrum.
///
/// The potential couples the two short sides of a triangle, and the long side L meets the potential. With U_L the
/// statistic's response to it, and x_L its whitened spectra with the fields,
///   variance = 9 sum over L of (|U_L|^2 C^phi_L + (U_L . x_L)^2) / (2 L + 1).
Array lensing_scatter_form(const BandBases& bases);

}  // namespace modal::detail
