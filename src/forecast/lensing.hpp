#pragma once

#include "core/backend.hpp"
#include "core/reporter.hpp"
#include "cosmology/band_bases.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "parallel/scheduler.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// A bispectrum of the uncorrelated fields as a sum of separable modes, with no approximation and no radial integral.
struct LateBispectrum {
  Problem problem;     ///< its modes against the late modes
  Array coefficients;  ///< (mode, 1)
  /// Each mode has one of these functions, if there are any. The modes cancel most where that side is long.
  std::vector<Index> long_sides{};
};

/// With L = l (l + 1), and the field Z at l3 lensed from its value at l2 (arXiv:1101.2234),
///   b^XYZ = (L1 + L2 - L3) / 2 R^Z C^(X phi)_l1 C^YZ_l2 + 5 orderings.
/// R^T = 1, and R^E is the ratio of the 3j symbols with spins (0, 2, -2) and (0, 0, 0).
LateBispectrum lensing_bispectrum(const Experiment& experiment, const Problem& problem);

/// Unclustered point sources: b^TTT = 1. T is the first field.
LateBispectrum point_source_bispectrum(const Experiment& experiment, const Problem& problem);

struct SplitBeta {
  Array beta, rounding;  ///< (late mode, 1): the sum, and its likely error
};

/// Sums the part of a bispectrum whose long side is up to `cut` directly, and the rest by the separable method.
SplitBeta split_beta(const LateBispectrum& bispectrum, Index cut, Scheduler& scheduler);

/// (late mode, 1): the inner products of the late modes with a bispectrum, which are the mean of the estimator's beta.
/// `inverse` is that of the late modes' Gram matrix.
Array expected_beta(const LateBispectrum& bispectrum, const PseudoInverse& inverse, const Parallelism& parallelism,
                    Reporter& reporter);

/// (term, late mode): the squares of its product with a bispectrum's late coefficients c sum to the variance that
/// lensing adds to c . beta on the full sky. It is empty without the potential's spectrum.
///
/// The potential couples the two short sides of a triangle, and the long side L meets the potential. With U_L the
/// statistic's response to it, and x_L its whitened spectra with the fields,
///   variance = 9 sum over L of (|U_L|^2 C^phi_L + (U_L . x_L)^2) / (2 L + 1).
Array lensing_scatter_form(const BandBases& bases);

}  // namespace modal::detail
