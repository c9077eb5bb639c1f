#include "harmonics/transform_steps.hpp"

namespace modal::detail {

void tabulate_legendre(const Worker& worker, const Orders& orders, const Borrowed<RingPair>& rings, Interval some,
                       Index first, const Floats& legendre) {
  const Index groups = ceil_div(some.size(), ring_lanes);
  const Index tables = tables_of(orders.spin);
  worker.for_each(
      "Modal::Harmonics::recurrence", 1, groups * tables * orders.m.size(), KOKKOS_LAMBDA(Index, Index item) {
        constexpr Index run = 32;
        const Index first_ring = item % groups * ring_lanes;
        const Index first_column = item / groups * orders.pitch();
        const Index m = orders.m.begin + item / (groups * tables);
        const int spin = item / groups % tables == 0 ? orders.spin : -orders.spin;
        const Index lowest = m > orders.spin ? m : orders.spin;
        const Index count = orders.count(m);
        const double* steps = &orders.steps(orders.first(m));
        double x[ring_lanes], value[ring_lanes], below[ring_lanes], powers[ring_lanes];
        for (int n = 0; n < ring_lanes; ++n) {
          const RingPair& ring = rings(smaller(some.begin + first_ring + n, some.end - 1));
          const double exponent = orders.starts(m) + static_cast<double>(lowest) * ring.log2_sine;
          powers[n] = exponent < -400 ? math::floor(-exponent / 400) : 0;
          value[n] = math::exp2(exponent + 400 * powers[n]);
          below[n] = 0;
          x[n] = ring.cosine;
          // tan(theta / 2)^2, or its inverse
          const double tilt = spin == 0 || m == 0 ? 1 : spin > 0 ? (1 - x[n]) / (1 + x[n]) : (1 + x[n]) / (1 - x[n]);
          value[n] *= m != 1 ? tilt : spin < 0 ? -math::sqrt(tilt) : math::sqrt(tilt);
        }
        for (Index l = lowest - m; l < count;) {
          float least[ring_lanes];
          for (int n = 0; n < ring_lanes; ++n) {
            const double factor = powers[n] > 0 && math::fabs(value[n]) > 1 ? 0x1p-400 : 1;
            value[n] *= factor;
            below[n] *= factor;
            powers[n] -= factor < 1 ? 1 : 0;
            least[n] = powers[n] > 0 ? HUGE_VALF : 1e-12F;
          }
          const bool is_stored = l >= first;
          for (const Index end = smaller(l + run, is_stored ? count : smaller(first, count)); l < end; ++l) {
            const double step = steps[l];
            const double shift =
                spin == 0 ? 0 : step * static_cast<double>(spin * m) / static_cast<double>((m + l) * (m + l + 1));
            float* out = &legendre(first_ring, first_column + (is_stored ? l : 0));
            MODAL_SIMD
            for (int n = 0; n < ring_lanes; ++n) {
              const auto rounded = static_cast<float>(value[n]);
              out[n] = math::fabs(rounded) > least[n] ? rounded : 0;
              const double above = (step * x[n] + shift) * value[n] - below[n];
              below[n] = value[n];
              value[n] = above;
            }
          }
        }
        for (Index l = lowest > m ? 0 : count; l < orders.pitch(); l = l + 1 == lowest - m ? count : l + 1) {
          for (int n = 0; n < ring_lanes; ++n) legendre(first_ring + n, first_column + l) = 0;
        }
      });
}

void filter_multipoles(const Worker& worker, const Orders& orders, FilterLayout layout, const FilterBlock& filters,
                       const ConstFloats& skies, const Floats& coefficients) {
  const Index sky_count = columns_of(skies);
  worker.for_each(
      "Modal::Harmonics::filter", 1, columns_of(coefficients), KOKKOS_LAMBDA(Index, Index column) {
        const Index order = column < orders.pitch() ? 0 : column / orders.pitch();
        const Index m = orders.m.begin + order;
        const Index wanted = m + column - order * orders.pitch();
        const Index l = smaller(wanted, orders.lmax);
        const Index place = orders.first(m) + l - m;
        const float scale = l == wanted ? orders.scales(place) : 0;
        float* out = &coefficients(0, column);
        for (Index sky = 0; sky < sky_count; ++sky) {
          for (Index part = 0; part < 2 * layout.fields; ++part) {
            const float factor = scale * skies(2 * (part / 2 * layout.multipoles + place) + part % 2, sky);
            if (layout.padded == 1) *out++ = factor * filters(l, part / 2, 0);
            for (Index i = 0; i + filter_lanes <= layout.padded; i += filter_lanes, out += filter_lanes) {
              MODAL_SIMD
              for (int n = 0; n < filter_lanes; ++n) out[n] = factor * filters(l, part / 2, i + n);
            }
          }
        }
      });
}

void collect_multipoles(const Worker& worker, const Orders& orders, FilterLayout layout, const FilterBlock& filters,
                        const ConstFloats& coefficients, const Floats& skies) {
  const Index sky_count = columns_of(skies);
  worker.for_each_run(
      "Modal::Harmonics::collect", layout.fields, columns_of(coefficients),
      KOKKOS_LAMBDA(Interval fields, Index column) {
        const Index order = column < orders.pitch() ? 0 : column / orders.pitch();
        const Index m = orders.m.begin + order;
        const Index l = m + column - order * orders.pitch();
        if (l > orders.lmax) return;
        const Index place = orders.first(m) + l - m;
        for (Index sky = 0; sky < sky_count; ++sky) {
          for (Index part = 2 * fields.begin; part < 2 * fields.end; ++part) {
            const float* own = &coefficients(sky * layout.rows_of_sky() + part * layout.padded, column);
            float sum = 0;
            for (Index i = 0; i < layout.functions; ++i) sum += filters(l, part / 2, i) * own[i];
            skies(2 * (part / 2 * layout.multipoles + place) + part % 2, sky) += orders.scales(place) * sum;
          }
        }
      });
}

}  // namespace modal::detail
