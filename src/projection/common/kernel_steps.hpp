#pragma once

// Steps that more than one kernel takes.

#include "core/views.hpp"
#include "numerics/gauss_legendre.hpp"
#include "projection/common/pair_expansion.hpp"

namespace modal::detail {

/// Finds the three terms of a PairExpansion in a matrix of (pair, single function).
struct ThreeTerms {
  Borrowed<int> pair, single;
  Index modes;

  /// From the matrix's first entry, when its columns are `stride` apart.
  KOKKOS_INLINE_FUNCTION Index offset(Index term, Index mode, Index stride) const {
    return pair(term * modes + mode) + stride * single(term * modes + mode);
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
      : values(share("Modal::Legendre::values", table.values())),
        even(table.order().positions(0)),
        odd(table.order().positions(1)) {}

  ConstMatrix values;  ///< (multipole, node)
  Interval even, odd;
};

/// Sums the Legendre series in each column of `coefficients`, whose rows are in the table's order. The first half
/// of the rows of `sums` is at the positive `nodes` and the second at their mirror images: even part +- odd part.
template <class Worker>
void sum_legendre_series(const Worker& worker, const LegendreViews& legendre, Interval nodes,
                         const ConstBlock& coefficients, const Block& sums) {
  const Index half = nodes.size();
  const bool has_even = legendre.even.size() > 0;
  const bool has_odd = legendre.odd.size() > 0;
  if (has_even) {
    worker.gemm(Op::transposed, Op::plain, block_of(legendre.values, legendre.even, nodes),
                rows_of(coefficients, legendre.even), 0.0, rows_of(sums, {0, half}));
  }
  if (has_odd) {
    worker.gemm(Op::transposed, Op::plain, block_of(legendre.values, legendre.odd, nodes),
                rows_of(coefficients, legendre.odd), 0.0, rows_of(sums, {half, 2 * half}));
  }
  worker.for_each(
      "Modal::Legendre::mirror", half, columns_of(sums), KOKKOS_LAMBDA(Index n, Index column) {
        const double even = has_even ? sums(n, column) : 0;
        const double odd = has_odd ? sums(half + n, column) : 0;
        sums(n, column) = even + odd;
        sums(half + n, column) = even - odd;
      });
}

/// cubed_norms(j, 0) += the sum down column j of |values|^3.
template <class Worker>
void add_cubed_norms(const Worker& worker, const ConstBlock& values, const Block& cubed_norms) {
  worker.add_down_columns(
      "Modal::Legendre::cubed_norms", rows_of(values), cubed_norms, KOKKOS_LAMBDA(Index n, Index column) {
        return values(n, column) * values(n, column) * math::fabs(values(n, column));
      });
}

}  // namespace modal::detail
