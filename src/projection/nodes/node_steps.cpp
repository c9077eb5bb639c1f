#include "projection/nodes/node_steps.hpp"

namespace modal::detail {

void sum_thirds(const Worker& worker, const NodeTables& tables, Interval thirds, const ConstTableBlock& weights,
                const TableBlock& a, const Block& s) {
  const ConstTableBlock late = columns_of(tables.late, thirds);
  const Index p = tables.p();
  worker.for_table(
      "Modal::Nodes::weigh", rows_of(a), columns_of(a), KOKKOS_LAMBDA(Index row, Interval run) {
        const Index pair = row / p;
        const Index k = row - pair * p;
        MODAL_SIMD
        for (Index third = run.begin; third < run.end; ++third) a(row, third) = weights(pair, third) * late(k, third);
      });
  worker.gemm(Op::transposed, Op::transposed, rows_of(tables.projected, thirds), a, 0.0, s);
}

void sum_radii(const Worker& worker, const NodeTables& tables, const ConstBlock& x, const ConstBlock& s,
               const Block& v) {
  const ProblemSize& size = tables.size;
  const Index products = tables.p() * size.primordial_functions;
  worker.batched_gemm(Op::transposed, columns_of(v) / tables.p(),
                      {columns_of(x, {0, size.primordial_pairs}), tables.x_size()},
                      {ConstBlock(s.data(), size.radii, products), tables.s_size()},
                      {Block(v.data(), size.primordial_pairs, products), tables.v_size()});
}

void gather_middles(const Worker& worker, const NodeTables& tables, const FlatPairs& pairs, const Block& middles) {
  const ConstTableBlock late = whole(tables.late);
  worker.for_each(
      "Modal::Nodes::middles", tables.p(), pairs.piece_count,
      KOKKOS_LAMBDA(Index i, Index piece) { middles(i, piece) = late(i, pairs.pieces[piece].row.middle); });
}

}  // namespace modal::detail
