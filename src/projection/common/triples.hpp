#pragma once

// Modes at single triples of multipoles, and samples of triples that stand for the whole sum.

#include <array>
#include <vector>

#include "projection/common/pair_expansion.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

struct Triple {
  std::array<Index, 3> l;
  std::array<Index, 3> field;
  double weight = 0;
};

/// Quasi-random sorted triples, dense toward the squeezed edge. The sum of weight f estimates the sum of h^2 f over
/// all ordered multipoles and fields, for a symmetric f. Draws that miss the triangle are left out.
std::vector<Triple> sample_triples(const ProblemSize& size, Index draws);

/// Triples with the same kind of weights that leave no scale out: the two lower multipoles run over a graded grid that
/// starts with every l, and the third and the fields are drawn. `position`, from 0
/// to below 1, is where in its cell of the grid a multipole lies; it also seeds the draws.
std::vector<Triple> graded_triples(const ProblemSize& size, double position);

/// The late modes expand `scale` times b, in an inner product with this `weight` on the triple.
struct Weighting {
  double scale, weight;
};

/// Returns b v1 v2 v3 / sqrt(C1 C2 C3) over b, and h^2 / (v1 v2 v3)^2.
Weighting weighting_of(const Problem& problem, const Triple& triple);

/// Q_n at each triple: (triple, n).
Array late_modes_at(const Problem& problem, const std::vector<Triple>& triples);

/// The projected modes of a problem, at triples of some or all multipoles.
class ProjectedModes {
 public:
  /// Prepares the modes for the multipoles of these triples only.
  ProjectedModes(const Problem& problem, const std::vector<Triple>& triples);

  /// Prepares the modes for all multipoles.
  explicit ProjectedModes(const Problem& problem);

  /// Q~_n' at each triple: (triple, n').
  Array at(const std::vector<Triple>& triples) const { return at(triples, problem_.radial_weights); }

  /// Returns Q~_n' at each triple, with other weights on the radii.
  Array at(const std::vector<Triple>& triples, const std::vector<double>& radial_weights) const;

  /// Adds `factor` times each radius's term of one mode to terms[radius].
  void add_radial_terms(const Triple& triple, Index mode, double factor, double* terms) const;

 private:
  ProjectedModes(const Problem& problem, const std::vector<Index>& multipoles);

  const double* leg(const Triple& triple, int side) const;

  const Problem& problem_;
  PairExpansion expansion_;
  Array values_;             ///< (node, i' * radii + r)
  std::vector<Index> node_;  ///< of each multipole, in the first field
};

}  // namespace modal::detail
