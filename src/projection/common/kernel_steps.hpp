#pragma once

// Steps that more than one kernel takes.

#include "core/worker.hpp"
#include "numerics/gauss_legendre.hpp"
#include "projection/common/pair_expansion.hpp"

namespace modal::detail {

/// Finds the three terms of a PairExpansion in a matrix of (pair, single function).
struct ThreeTerms {
  Borrowed<int> pair, single;
  Index modes;

  KOKKOS_INLINE_FUNCTION Index pair_of(Index term, Index mode) const { return pair(term * modes + mode); }
  KOKKOS_INLINE_FUNCTION Index single_of(Index term, Index mode) const { return single(term * modes + mode); }

  /// Returns where a term of a mode lies in the matrix, whose columns are `stride` apart.
  KOKKOS_INLINE_FUNCTION Index offset(Index term, Index mode, Index stride) const {
    return pair_of(term, mode) + stride * single_of(term, mode);
  }
};

/// A PairExpansion in the execution space.
class PairViews {
 public:
  explicit PairViews(const PairExpansion& expansion)
      : pairs_(upload("Modal::Modes::pairs", expansion.pairs)),
        pair_(upload("Modal::Modes::pair_of_term", expansion.pair_of_term)),
        single_(upload("Modal::Modes::single_of_term", expansion.single_of_term)) {}

  Borrowed<FunctionPair> pairs() const { return borrow(pairs_); }
  ThreeTerms three_terms() const { return {borrow(pair_), borrow(single_), rows_of(pair_) / 3}; }

 private:
  Vector<const FunctionPair> pairs_;
  Vector<const int> pair_, single_;
};

/// A LegendreTable in the execution space. The table must outlive it.
struct LegendreViews {
  explicit LegendreViews(const LegendreTable& table)
      : values(as_table("Modal::Legendre::values", table.values())),
        even(table.order().positions(0)),
        odd(table.order().positions(1)) {}

  Table values;  ///< (root, multipole)
  Interval even, odd;
};

/// Sums the Legendre series in each row of `coefficients`, which is in the table's order, into a column of `sums`. The
/// column's first half is at the positive `roots` and the second at their mirror images: even part +- odd part.
void sum_legendre_series(const Worker& worker, const LegendreViews& legendre, Interval roots,
                         const ConstTableBlock& coefficients, const Block& sums);

/// cubed_norms(j, 0) += the sum down column j of |values|^3.
void add_cubed_norms(const Worker& worker, const ConstBlock& values, const Block& cubed_norms);

}  // namespace modal::detail
