#include "projection/nodes/node_steps.hpp"

namespace modal::detail {

template <class Real>
void sum_thirds(const Worker& worker, const NodeTables& tables, Interval thirds, const ConstTableBlock& weights,
                const TableBlockOf<Real>& a, const BlockOf<Real>& s) {
  const ConstTableBlock late = columns_of(tables.late, thirds);
  const Index p = tables.p();
  const double least = NodeFactors<Real>::least_of_a;
  worker.for_table(
      "Modal::Nodes::weigh", rows_of(a), columns_of(a), KOKKOS_LAMBDA(Index row, Interval run) {
        const Index pair = row / p;
        const Index k = row - pair * p;
        MODAL_SIMD
        for (Index third = run.begin; third < run.end; ++third) {
          const double value = weights(pair, third) * late(k, third);
          a(row, third) = static_cast<Real>(math::fabs(value) > least ? value : 0);
        }
      });
  worker.gemm(Op::transposed, Op::transposed, rows_of(tables.factors<Real>().projected, thirds), a, 0.0, s);
}

template <class Real>
void sum_radii(const Worker& worker, const NodeTables& tables, const BlockOf<Real>& x, const BlockOf<Real>& s,
               const BlockOf<Real>& v) {
  const ProblemSize& size = tables.size;
  const Index products = tables.p() * size.primordial_functions;
  worker.batched_gemm<Real>(Op::transposed, Op::plain, columns_of(v) / tables.p(),
                            {columns_of(x, {0, size.primordial_pairs}), tables.x_size()},
                            {BlockOf<Real>(s.data(), size.radii, products), tables.s_size()}, 0,
                            {BlockOf<Real>(v.data(), size.primordial_pairs, products), tables.v_size()});
}

template void sum_thirds(const Worker&, const NodeTables&, Interval, const ConstTableBlock&, const TableBlockOf<float>&,
                         const BlockOf<float>&);
template void sum_thirds(const Worker&, const NodeTables&, Interval, const ConstTableBlock&, const TableBlock&,
                         const Block&);
template void sum_radii(const Worker&, const NodeTables&, const BlockOf<float>&, const BlockOf<float>&,
                        const BlockOf<float>&);
template void sum_radii(const Worker&, const NodeTables&, const Block&, const Block&, const Block&);

void gather_middles(const Worker& worker, const NodeTables& tables, const FlatPairs& pairs, const Block& middles) {
  const ConstTableBlock late = whole(tables.late);
  worker.for_each(
      "Modal::Nodes::middles", tables.p(), pairs.piece_count,
      KOKKOS_LAMBDA(Index i, Index piece) { middles(i, piece) = late(i, pairs.pieces[piece].row.middle); });
}

}  // namespace modal::detail
