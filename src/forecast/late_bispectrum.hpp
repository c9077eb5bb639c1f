#pragma once

// Bispectra that arise after recombination, and their inner products with the late modes.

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

}  // namespace modal::detail
