#pragma once

// The steps of the node kernel, in the symbols of docs/methods.md. A triple has a middle node b, a partner c and a
// third node a, which carry the late functions i, j and k.

#include "core/workers.hpp"
#include "projection/common/kernel_steps.hpp"

namespace modal::detail {

/// The orderings of a triple over 36, by which of the other two nodes are the middle one.
KOKKOS_INLINE_FUNCTION double share_of_orderings(bool third_is_equal, bool partner_is_equal) {
  const double if_distinct = partner_is_equal ? 3.0 / 36 : 6.0 / 36;
  const double if_equal = partner_is_equal ? 1.0 / 36 : 3.0 / 36;
  return third_is_equal ? if_equal : if_distinct;
}

/// A[a, k + p c] = orderings(a, b, c) W[a, b, c] q_k(a) / 36. `late` holds the rows of the thirds. The middle node
/// would stand in row `middle_third` of `weights`, and in its column `middle_partner`.
template <class Worker>
void weigh_thirds(const Worker& worker, const ConstBlock& weights, const ConstBlock& late, Index middle_third,
                  Index middle_partner, const Block& weighted) {
  const int functions = static_cast<int>(columns_of(late));
  worker.for_each(
      "Modal::Nodes::weigh", rows_of(weighted), columns_of(weighted), KOKKOS_LAMBDA(Index a, Index column) {
        const Index c = static_cast<int>(column) / functions;
        weighted(a, column) = share_of_orderings(a == middle_third, c == middle_partner) * weights(a, c) *
                              late(a, column - c * functions);
      });
}

/// X[r, i'j' + pairs c] = w_r (q~_i'(r, b) q~_j'(r, c) + q~_j'(r, b) q~_i'(r, c)), for partners from `first` on.
template <class Worker>
void pair_projected(const Worker& worker, const ConstBlock& projected, Index middle, Index first,
                    const Borrowed<double>& radial_weights, const Borrowed<FunctionPair>& pairs, const Block& x) {
  const int count = static_cast<int>(rows_of(pairs));
  const Index radii = rows_of(x);
  worker.for_each(
      "Modal::Nodes::pairs", radii, columns_of(x), KOKKOS_LAMBDA(Index r, Index column) {
        const Index c = first + static_cast<int>(column) / count;
        const Index pair = static_cast<int>(column) % count;
        const Index i = pairs(pair).first * radii + r;
        const Index j = pairs(pair).second * radii + r;
        x(r, column) =
            radial_weights(r) * (projected(i, middle) * projected(j, c) + projected(j, middle) * projected(i, c));
      });
}

/// The primordial modes in tiles, which the reduction takes one at a time.
struct ModeTiles {
  Index width, count, modes;
  Index functions;  ///< late ones, of one field

  /// Rows of U and Y: mode n' = w + width * tile and late function k stand at w + width * (k + functions * tile).
  Index rows() const { return width * functions * count; }
};

/// U[k, n'; c] = V[i'j'; k', k; c] + V[i'k'; j', k; c] + V[j'k'; i', k; c], where `v` has a column for each (k, c).
/// Modes past the last repeat it. The loop over k is inside, since strided loads are far cheaper than gathers.
template <class Worker>
void symmetrise(const Worker& worker, const ConstBlock& v, const ThreeTerms& terms, Index pairs, ModeTiles tiles,
                const Block& u) {
  const int count = static_cast<int>(tiles.count);
  worker.for_each_run(
      "Modal::Nodes::symmetrise", tiles.width, count * columns_of(u), KOKKOS_LAMBDA(Interval lanes, Index n) {
        const Index c = static_cast<int>(n) / count;
        const Index tile = static_cast<int>(n) % count;
        for (Index w = lanes.begin; w < lanes.end; ++w) {
          const Index mode = tile * tiles.width + w < tiles.modes ? tile * tiles.width + w : tiles.modes - 1;
          const Index first = terms.offset(0, mode, pairs);
          const Index second = terms.offset(1, mode, pairs);
          const Index third = terms.offset(2, mode, pairs);
          for (Index k = 0; k < tiles.functions; ++k) {
            const Index column = c * tiles.functions + k;
            u(w + tiles.width * (k + tiles.functions * tile), c) =
                v(first, column) + v(second, column) + v(third, column);
          }
        }
      });
}

template <class Worker>
void copy_row(const Worker& worker, const ConstBlock& from, const Block& to) {
  worker.for_each(
      "Modal::Nodes::middle", 1, columns_of(from), KOKKOS_LAMBDA(Index, Index i) { to(0, i) = from(0, i); });
}

/// Gamma'[n, n'] += Z[n'; k, i, j] over the orderings (i, j, k) of mode n. `columns` holds six for each mode; an
/// ordering that does not fit the fields at hand is negative.
template <class Worker>
void add_orderings(const Worker& worker, const ConstBlock& z, const Borrowed<int>& columns, Index first,
                   const Block& sum) {
  worker.for_each(
      "Modal::Nodes::orderings", rows_of(sum), columns_of(sum), KOKKOS_LAMBDA(Index w, Index n) {
        const auto term = [&](Index ordering) {
          const int column = columns(first + 6 * n + ordering);
          return (column < 0 ? 0.0 : 1.0) * z(w, column < 0 ? 0 : column);
        };
        sum(w, n) += term(0) + term(1) + term(2) + term(3) + term(4) + term(5);
      });
}

}  // namespace modal::detail
