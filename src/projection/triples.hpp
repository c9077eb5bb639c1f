#pragma once

// Modes at single triples of multipoles, and samples of triples that stand for the whole sum.

#include <array>
#include <vector>

#include "projection/pair_expansion.hpp"
#include "projection/problem.hpp"

namespace modal::detail {

struct Triple {
  std::array<Index, 3> l;
  std::array<Index, 3> field;
  double weight = 0;
};

/// Quasi-random sorted triples, dense toward the squeezed edge. The sum of weight f estimates the sum of h^2 f over
/// all ordered multipoles and fields, for a symmetric f. Draws that miss the triangle are left out.
std::vector<Triple> sample_triples(const ProblemSize& size, Index draws);

/// Q_n at each triple: (triple, n).
Array late_modes_at(const Problem& problem, const std::vector<Triple>& triples);

/// The projected modes of a problem, at triples of the given multipoles.
class ProjectedModes {
 public:
  /// `multipoles` holds those of the first field, then as many of the second.
  ProjectedModes(const Problem& problem, const std::vector<Index>& multipoles);

  /// At all multipoles.
  explicit ProjectedModes(const Problem& problem);

  /// Q~_n' at each triple: (triple, n').
  Array at(const std::vector<Triple>& triples) const;

  /// Adds `factor` times each radius's term of one mode to terms[radius].
  void add_radial_terms(const Triple& triple, Index mode, double factor, double* terms) const;

 private:
  const double* leg(const Triple& triple, int side) const;

  const Problem& problem_;
  PairExpansion expansion_;
  Array values_;             ///< (node, i' * radii + r)
  std::vector<Index> node_;  ///< of field * (lmax + 1) + l
};

}  // namespace modal::detail
