#pragma once

#include "forecast/late_bispectrum.hpp"

namespace modal::detail {

/// With L = l (l + 1), and the field Z at l3 lensed from its value at l2 (arXiv:1101.2234),
///   b^XYZ = (L1 + L2 - L3) / 2 R^Z C^(X phi)_l1 C^YZ_l2 + 5 orderings.
/// R^T = 1, and R^E is the ratio of the 3j symbols with spins (0, 2, -2) and (0, 0, 0).
/// `with_potential` holds C^(X phi) of T and of E.
LateBispectrum lensing_bispectrum(const Experiment& experiment, const PerField<std::vector<double>>& with_potential);

/// (term, late mode): the squares of its product with a bispectrum's late coefficients c sum to the variance that
/// lensing adds to c . beta on the full sky. It is empty without the potential's spectrum.
///
/// The potential couples the two short sides of a triangle, and the long side L meets the potential. With U_L the
/// statistic's response to it, and x_L its whitened spectra with the fields,
///   variance = 9 sum over L of (|U_L|^2 C^phi_L + (U_L . x_L)^2) / (2 L + 1).
Array lensing_scatter_form(const BandBases& bases);

}  // namespace modal::detail
