#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "core/common.hpp"
#include "numerics/gauss_legendre.hpp"

namespace modal::detail {

/// Triples of nodes that share their middle node. The middle and a partner make a pair, and the kernel sums over that
/// pair's third nodes first. Nodes are numbered through all fields.
struct PairRow {
  Index middle;
  Interval partners;
  Interval thirds;
  Index slide;  ///< the first third of the row's first partner, which moves up by one with each partner
  Index equal_partner, equal_third;  ///< the nodes that count as the middle one in counting orderings; -1 for none
  std::array<Index, 3> fields;       ///< of the middle, the partners and the thirds

  /// The thirds of a run of partners lie in this interval.
  Interval thirds_of(Index first_partner) const {
    return {std::max(thirds.begin, slide + first_partner - partners.begin), thirds.end};
  }
};

/// Every l1 <= l2 <= l3 that makes a triangle with an even sum, in every assignment of fields: pairs (l2, l3), with
/// each field's nodes in parity order. Only triples with l1 up to `most_l1` are taken.
std::vector<PairRow> triangle_rows(const ParityOrder& order, Index fields, Index most_l1);

/// Every unordered triple of nodes, for one or two fields with this many nodes each.
std::vector<PairRow> full_rows(const std::vector<Index>& nodes);

/// What the kernel spends, in floating-point operations.
struct PairCosts {
  double row, pair, triple;
};

/// The pairs of all rows, flattened into one range of 64-bit indices.
class PairSpace {
 public:
  PairSpace(std::vector<PairRow> rows, PairCosts costs);

  Index pairs() const { return pairs_before_.back(); }
  Index rows() const { return length(rows_); }
  Index most_thirds() const { return most_thirds_; }
  double work_before(Index pair) const;

  /// Consecutive pairs of one row.
  struct Piece {
    PairRow row;
    Interval partners;
    double work;
    Index first = 0;  ///< the number of its first pair among those of a launch
  };

  /// The first piece of `pairs`. What remains of a row is cut into pieces of equal work, as few as keep each within
  /// the work of `most_pairs` average pairs, and within that number of pairs.
  Piece first_piece(Interval pairs, Index most_pairs) const;

 private:
  Index row_of(Index pair) const;
  double work_in_row(const PairRow& row, Index pairs) const;

  std::vector<PairRow> rows_;
  PairCosts costs_;
  std::vector<Index> pairs_before_{0};
  std::vector<double> work_before_{0};
  Index most_thirds_ = 0;
};

}  // namespace modal::detail
