#pragma once

// The node kernel's steps from W to U for a few pairs of nodes, on one host core, with the late functions along the
// vector lanes. S and V are made for a few primordial functions at a time, and never leave the first-level cache. It
// needs the projected functions of all thirds near at hand, so it serves the sampled method's few nodes.

#include <vector>

#include "core/blas.hpp"
#include "numerics/narrow_product.hpp"
#include "projection/common/pair_expansion.hpp"

namespace modal::detail {

template <class Real>
class FusedPair {
 public:
  /// `projected` is q~ as (r + radii k', node), and must outlive it.
  FusedPair(const std::vector<Mode>& primordial_modes, Index late_functions, Columns<const Real> projected, Index radii,
            Index most_thirds);

  Index scratch_size() const;

  /// The matrices are column-major.
  struct Input {
    Interval thirds;
    Index middle;
    Interval partners;      ///< at most pairs_at_once()
    const double* weights;  ///< (third, partner), with the count of orderings and with `weight_stride`
    Index weight_stride;
    const double* late;  ///< (third, k), with `late_stride`
    Index late_stride;
    double least;  ///< a smaller product of those two counts as 0
    const Real* radial_weights;
  };

  /// Returns U as (k, n', partner), with height() from one mode to the next. It lies in `scratch`, which is aligned to
  /// 64 bytes and starts as zeros.
  const Real* operator()(const Input& input, Real* scratch) const;

  /// Returns how many pairs make their S in one product, so that their late functions together fill the vectors.
  Index pairs_at_once() const { return pairs_at_once_; }

  Index height() const { return round_up(late_functions_, line); }

 private:
  static constexpr Index line = 64 / sizeof(Real);

  /// An entry of V, and the entry of U that it goes to.
  struct Term {
    int from, to;
  };

  /// Single functions whose S lie one above the other, so that they fill the vectors better than one would.
  struct Group {
    Interval singles;
    Index pairs;  ///< the leading ones, which they meet
    std::vector<Term> terms;
  };

  void form_a(const Input& input, Real* a) const;
  void form_x(const Input& input, Index partner, Real* x) const;
  void form_s(const Input& input, const Real* a, Index single, Real* tile, Real* s) const;
  void add_terms(const Group& group, const Real* v, Real* u) const;

  Columns<const Real> projected_;
  Index late_functions_, primordial_functions_, radii_, most_thirds_, modes_, group_size_, pairs_at_once_;
  NarrowProduct<Real> over_thirds_, over_radii_;
  Index pitch_;  ///< of S
  std::vector<FunctionPair> pairs_;
  std::vector<Group> groups_;
  std::vector<Real> panels_;  ///< q~ as (radius of a tile, node, tile, k'), in the order in which S reads it
};

}  // namespace modal::detail
