#pragma once

// Bispectra that arise after recombination, and their inner products with the late modes.

#include "cosmology/band_bases.hpp"
#include "numerics/gauss_legendre.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "parallel/scheduler.hpp"
#include "projection/common/triples.hpp"

namespace modal::detail {

/// A bispectrum of the uncorrelated fields as a sum of separable modes, with no approximation and no radial integral.
struct LateBispectrum {
  Array functions;  ///< (uncorrelated field, function, 1, l)
  std::vector<Mode> modes;
  Array coefficients;  ///< (mode, 1)

  /// Each mode has one of these functions, if there are any. The modes cancel most where that side is long.
  std::vector<Index> long_sides{};

  /// Returns the problem of its modes against the late modes of another.
  Problem against(const Problem& late) const { return against_functions(late, functions, modes); }
};

/// Returns the bispectrum of an emission that is in T alone, which must be the first field. Its modes are made of the
/// `curves`, (function, l), and each is the mean over the orderings.
LateBispectrum emission_bispectrum(const Experiment& experiment, const Array& curves, std::vector<Mode> modes,
                                   Array coefficients);

/// Unclustered point sources, whose b^TTT is this constant.
LateBispectrum point_source_bispectrum(const Experiment& experiment, double value);

/// Returns what the late modes expand of the bispectrum at each triple, times the root of the triple's weight.
std::vector<double> weighted_values(const LateBispectrum& bispectrum, const Problem& late,
                                    const std::vector<Triple>& triples);

struct SplitBeta {
  Array beta, rounding;  ///< (late mode, 1): the sum, and its likely error
};

/// Sums the part of a bispectrum whose long side is up to `cut` directly, and the rest by the separable method.
SplitBeta split_beta(const LateBispectrum& bispectrum, const Problem& late, const LegendreTable& legendre, Index cut,
                     Scheduler& scheduler);

/// (late mode, 1): the inner products of the late modes with a bispectrum, which are the mean of the estimator's beta.
/// `inverse` is that of the late modes' Gram matrix. The sum is made exact enough for a sky with this `amplitude`.
Array expected_beta(const LateBispectrum& bispectrum, const Problem& late, const LegendreTable& legendre,
                    const PseudoInverse& inverse, double amplitude, Scheduler& scheduler);

}  // namespace modal::detail
