#include "projection/common/kernel_steps.hpp"

namespace modal::detail {

void sum_legendre_series(const Worker& worker, const LegendreViews& legendre, Interval roots,
                         const ConstTableBlock& coefficients, const Block& sums) {
  const Index half = roots.size();
  const auto sum_parity = [&](Interval multipoles, Interval rows) {
    if (multipoles.size() == 0) return false;
    worker.gemm(Op::plain, Op::transposed, block_of(legendre.values, roots, multipoles),
                columns_of(coefficients, multipoles), 0.0, rows_of(sums, rows));
    return true;
  };
  const bool has_even = sum_parity(legendre.even, {0, half});
  const bool has_odd = sum_parity(legendre.odd, {half, 2 * half});
  worker.for_each(
      "Modal::Legendre::mirror", half, columns_of(sums), KOKKOS_LAMBDA(Index n, Index column) {
        const double even = has_even ? sums(n, column) : 0;
        const double odd = has_odd ? sums(half + n, column) : 0;
        sums(n, column) = even + odd;
        sums(half + n, column) = even - odd;
      });
}

void add_cubed_norms(const Worker& worker, const ConstBlock& values, const Block& cubed_norms) {
  worker.add_down_columns(
      "Modal::Legendre::cubed_norms", rows_of(values), cubed_norms, KOKKOS_LAMBDA(Index n, Index column) {
        return values(n, column) * values(n, column) * math::fabs(values(n, column));
      });
}

}  // namespace modal::detail
