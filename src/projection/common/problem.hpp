#pragma once

#include <modal/cosmology/tables.hpp>
#include <modal/numerics/integrator.hpp>

#include <cmath>
#include <memory>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// v_l = (2l + 1)^(1/6)
inline double v_factor(Index l) { return std::pow(2.0 * static_cast<double>(l) + 1, 1.0 / 6); }

/// The dimensions of a Problem, which settle its cost.
struct ProblemSize {
  Index lmin = 2, lmax = 2;
  Index fields = 1;
  Index late_functions = 0;  ///< of each field
  Index primordial_functions = 0;
  Index radii = 0;
  Index late_modes = 0, primordial_modes = 0;
  Index primordial_pairs = 0;  ///< distinct pairs of functions within the primordial modes
  bool is_smooth = true;       ///< false where the functions are known to oscillate too fast for the sampled method

  Index multipoles() const { return lmax - lmin + 1; }
  /// How many products of a late and a primordial function there are.
  Index products() const { return fields * late_functions * primordial_functions; }
};

/// `late_stride` is the number of late functions that each field has in the table that the modes index.
ProblemSize problem_size(Interval multipoles, Index fields, Index radii, const std::vector<Mode>& late_modes,
                         Index late_stride, const std::vector<Mode>& primordial_modes);

inline ProblemSize with_radii(ProblemSize size, Index radii) {
  size.radii = radii;
  return size;
}

/// The size of the Gram matrix's problem, with all its blocks.
ProblemSize gram_size(const ProblemSize& size);

/// One matrix to compute: the sum over ordered multipoles and fields of
///   h^2 m(l1) m(l2) m(l3) Q_n Q~_n',   Q~_n' = sum over r of w_r (mode n' of the projected functions at r).
struct Problem {
  ProblemSize size;
  Array late;                              ///< (field * late_functions + i, l); 0 below lmin
  Array leg_weight;                        ///< (field, l): m
  std::shared_ptr<const Array> projected;  ///< (field, i', r, l), with perhaps more functions and l than are used
  std::vector<double> radial_weights;      ///< w, with the factor r^2
  std::vector<Mode> late_modes, primordial_modes;  ///< each sorted

  std::vector<Index> function_rows;  ///< where in `projected` each primordial function is; empty if they are in order

  bool is_symmetric = false;         ///< whether the sum at each point is, as for the Gram matrix
  bool is_mixed_gram_block = false;  ///< whether all its modes have one function of one field, and two of the other

  /// The modes are 0 at every triple whose lowest multipole is above this, so the direct method skips those.
  Index most_l1 = Index{1} << 30;

  /// If there are any, the separable method gives one column: the sum of the primordial modes with these weights.
  std::vector<double> mode_weights;

  Index function_row(Index function) const { return function_rows.empty() ? function : function_rows[function]; }

  /// Which run of multipoles in `projected` is this function's.
  Index projected_row(Index field, Index function, Index radius) const {
    return (field * projected->extent(projected->rank() - 3) + function_row(function)) * size.radii + radius;
  }

  const double* projected_at(Index field, Index function, Index radius) const {
    return projected->data() + projected_row(field, function, radius) * projected->shape().back();
  }
};

/// Gamma', with m = 1 / (v sqrt(C)). It refers to the tables, which must outlive it.
Problem gamma_problem(const Tables& tables, Index lmin, Index lmax, Integrator integrator);

/// Returns the problem with late-time functions, (field, i', 1, l), in place of the projected ones, and with no radii.
Problem against_functions(const Problem& problem, Array functions, std::vector<Mode> modes);

/// The late modes by how many of their functions are of the second field. Those of different counts are orthogonal.
std::array<std::vector<Index>, 4> modes_by_fields(const Problem& problem);

/// The inner products between some late modes of two problems on the same multipoles, with m = 1 / v^2.
Problem overlap_problem(const Problem& left, const std::vector<Index>& rows, const Problem& right,
                        const std::vector<Index>& columns);

/// The Gram matrix of some of the problem's late modes.
Problem gram_problem(const Problem& problem, const std::vector<Index>& members);

/// The size of each primordial function in the sums: over the radii as a 3-norm, and over a sample of the multipoles.
std::vector<double> function_sizes(const Problem& problem);

/// The problem of those primordial modes whose functions are all among these, which increase. `columns` receives their
/// numbers in the whole problem.
Problem with_functions(const Problem& problem, const std::vector<Index>& functions, std::vector<Index>& columns);

/// A multipole of one field.
struct Node {
  Index field, l;
};

/// The multipoles once for each field.
std::vector<Node> for_each_field(const std::vector<Index>& multipoles, Index fields);

/// How many of the nodes are of each field.
std::vector<Index> nodes_by_field(const std::vector<Node>& nodes, Index fields);

/// (node, function * radii + r): the projected functions at some nodes and radii.
Array gather_projected(const Problem& problem, const std::vector<Node>& nodes, const std::vector<Index>& radii);

}  // namespace modal::detail
