#pragma once

#include "core/kokkos.hpp"
#include "projection/nodes/pair_space.hpp"

namespace modal::detail {

using Piece = PairSpace::Piece;

/// A middle node and a partner, with the third nodes that make triples with them.
struct Pair {
  Index middle, partner;
  Interval thirds;
  Index equal_third;
  bool partner_is_equal;

  KOKKOS_INLINE_FUNCTION bool has(Index third) const { return third >= thirds.begin && third < thirds.end; }

  /// The orderings of the triple over 36.
  KOKKOS_INLINE_FUNCTION double fraction(Index third) const {
    const double if_distinct = partner_is_equal ? 3.0 / 36 : 6.0 / 36;
    const double if_equal = partner_is_equal ? 1.0 / 36 : 3.0 / 36;
    return third == equal_third ? if_equal : if_distinct;
  }
};

/// The pairs of some pieces as one flat range, which a kernel decodes itself.
struct FlatPairs {
  const Piece* pieces;  ///< in the execution space
  Index piece_count, count;
  Interval thirds;  ///< of all the pairs together

  KOKKOS_INLINE_FUNCTION Pair operator()(Index flat) const {
    Index low = 0;
    for (Index high = piece_count; high - low > 1;) {
      const Index half = (low + high) / 2;
      (pieces[half].first <= flat ? low : high) = half;
    }
    const PairRow& row = pieces[low].row;
    const Index partner = pieces[low].partners.begin + flat - pieces[low].first;
    const Index slid = row.slide + partner - row.partners.begin;
    return {row.middle,
            partner,
            {slid > row.thirds.begin ? slid : row.thirds.begin, row.thirds.end},
            row.equal_third,
            partner == row.equal_partner};
  }
};

}  // namespace modal::detail
