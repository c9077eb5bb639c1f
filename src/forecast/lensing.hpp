#pragma once

#include "core/backend.hpp"
#include "core/reporter.hpp"
#include "cosmology/experiment.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// A bispectrum of the uncorrelated fields as a sum of separable modes, with no approximation and no radial integral.
struct LateBispectrum {
  Problem problem;     ///< its modes against the late modes
  Array coefficients;  ///< (mode, 1)
};

/// With L = l (l + 1), and the field Z at l3 lensed from its value at l2 (arXiv:1101.2234),
///   b^XYZ = (L1 + L2 - L3) / 2 R^Z C^(X phi)_l1 C^YZ_l2 + 5 orderings.
/// R^T = 1, and R^E is the ratio of the 3j symbols with spins (0, 2, -2) and (0, 0, 0).
LateBispectrum lensing_bispectrum(const Experiment& experiment, const Problem& problem);

/// Unclustered point sources: b^TTT = 1. T is the first field.
LateBispectrum point_source_bispectrum(const Experiment& experiment, const Problem& problem);

/// (late mode, 1): the inner products of the late modes with a bispectrum, which are the mean of the estimator's beta.
/// `inverse` is that of the late modes' Gram matrix.
Array expected_beta(const LateBispectrum& bispectrum, const PseudoInverse& inverse, const Parallelism& parallelism,
                    Reporter& reporter);

}  // namespace modal::detail
