#pragma once

// The steps of the node kernel that teams and devices share, in the symbols of docs/methods.md. A triple has a middle
// node b, a partner c and a third node a, which carry the late functions i, j and k.

#include "projection/nodes/flat_pairs.hpp"
#include "projection/nodes/node_tables.hpp"

namespace modal::detail {

/// S[r + radii k'; k + p pair] = sum over a of q~_k'(r, a) A[k + p pair; a], with A = W[pair; a] q_k(a). `weights` and
/// `a` have a column for each of the `thirds`.
template <class Real>
void sum_thirds(const Worker& worker, const NodeTables& tables, Interval thirds, const ConstTableBlock& weights,
                const TableBlockOf<Real>& a, const BlockOf<Real>& s);

/// V[i'j' + pairs k'; k + p pair] = sum over r of X[r; i'j' + pairs pair] S[r + radii k'; k + p pair]
template <class Real>
void sum_radii(const Worker& worker, const NodeTables& tables, const BlockOf<Real>& x, const BlockOf<Real>& s,
               const BlockOf<Real>& v);

/// middles(i, piece) = q_i(b)
void gather_middles(const Worker& worker, const NodeTables& tables, const FlatPairs& pairs, const Block& middles);

}  // namespace modal::detail
