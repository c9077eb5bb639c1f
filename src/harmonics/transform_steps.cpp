#include "harmonics/transform_steps.hpp"

namespace modal::detail {

void tabulate_legendre(const Worker& worker, const Order& order, const Borrowed<RingPair>& rings, Interval some,
                       Index first, const Floats& legendre) {
  worker.for_each(
      "Modal::Harmonics::recurrence", 1, ceil_div(some.size(), ring_lanes), KOKKOS_LAMBDA(Index, Index group) {
        constexpr Index run = 32;
        double x[ring_lanes], value[ring_lanes], below[ring_lanes], powers[ring_lanes];
        for (int n = 0; n < ring_lanes; ++n) {
          const Index wanted = some.begin + group * ring_lanes + n;
          const RingPair& ring = rings(wanted < some.end ? wanted : some.end - 1);
          const double exponent = order.start + static_cast<double>(order.m) * ring.log2_sine;
          powers[n] = exponent < -400 ? math::floor(-exponent / 400) : 0;
          value[n] = math::exp2(exponent + 400 * powers[n]);
          below[n] = 0;
          x[n] = ring.cosine;
        }
        for (Index l = 0; l < order.count;) {
          float least[ring_lanes];
          for (int n = 0; n < ring_lanes; ++n) {
            const double factor = powers[n] > 0 && math::fabs(value[n]) > 1 ? 0x1p-400 : 1;
            value[n] *= factor;
            below[n] *= factor;
            powers[n] -= factor < 1 ? 1 : 0;
            least[n] = powers[n] > 0 ? HUGE_VALF : 1e-12F;
          }
          const bool is_stored = l >= first;
          const Index limit = is_stored ? order.count : first;
          for (const Index end = l + run < limit ? l + run : limit; l < end; ++l) {
            const double step = order.steps(l);
            float* out = &legendre(group * ring_lanes, is_stored ? l : first);
            MODAL_SIMD
            for (int n = 0; n < ring_lanes; ++n) {
              const auto rounded = static_cast<float>(value[n]);
              out[n] = math::fabs(rounded) > least[n] ? rounded : 0;
              const double above = step * x[n] * value[n] - below[n];
              below[n] = value[n];
              value[n] = above;
            }
          }
        }
      });
}

void filter_multipoles(const Worker& worker, const Order& order, FilterLayout layout, const FilterBlock& filters,
                       const ConstFloats& skies, const Floats& coefficients) {
  const Index sky_count = columns_of(skies);
  worker.for_each(
      "Modal::Harmonics::filter", 1, order.count, KOKKOS_LAMBDA(Index, Index l) {
        float* out = &coefficients(0, l);
        for (Index sky = 0; sky < sky_count; ++sky) {
          for (Index part = 0; part < 2 * layout.fields; ++part) {
            const float factor = order.scales(l) * skies(2 * (part / 2 * layout.multipoles + l) + part % 2, sky);
            const Index first = part / 2 * layout.padded;
            for (Index i = 0; i < layout.padded; i += filter_lanes, out += filter_lanes) {
              MODAL_SIMD
              for (int n = 0; n < filter_lanes; ++n) out[n] = factor * filters(order.m + l, first + i + n);
            }
          }
        }
      });
}

void collect_multipoles(const Worker& worker, const Order& order, FilterLayout layout, const FilterBlock& filters,
                        const ConstFloats& coefficients, const Floats& sky) {
  worker.for_each(
      "Modal::Harmonics::collect", 2 * layout.fields, order.count, KOKKOS_LAMBDA(Index part, Index l) {
        float sum = 0;
        for (Index i = 0; i < layout.functions; ++i) {
          sum += filters(order.m + l, part / 2 * layout.padded + i) * coefficients(part * layout.padded + i, l);
        }
        sky(2 * (part / 2 * layout.multipoles + l) + part % 2, 0) += order.scales(l) * sum;
      });
}

void waves_to_series(const Worker& worker, FilterLayout layout, const RingPair& ring, const ConstFloats& waves,
                     const Floats& series) {
  const Index points = ring.points;
  const Index orders = ring.highest_m + 1;
  worker.for_each(
      "Modal::Harmonics::pad", 2 * (points - 2 * orders + 1), columns_of(series),
      KOKKOS_LAMBDA(Index n, Index map) { series(2 * orders + n, map) = 0; });
  constexpr Index run = 16;
  worker.for_each_run(
      "Modal::Harmonics::unfold", columns_of(series), ceil_div(orders, run), KOKKOS_LAMBDA(Interval maps, Index group) {
        const Index end = (group + 1) * run < orders ? (group + 1) * run : orders;
        for (Index map = maps.begin; map < maps.end; ++map) {
          const Index real = layout.row(map);
          const Index imaginary = real + layout.padded;
          for (Index m = group * run; m < end; ++m) {
            const float north[] = {waves(real, 2 * m) + waves(real, 2 * m + 1),
                                   waves(imaginary, 2 * m) + waves(imaginary, 2 * m + 1)};
            const float south[] = {waves(real, 2 * m) - waves(real, 2 * m + 1),
                                   waves(imaginary, 2 * m) - waves(imaginary, 2 * m + 1)};
            const Index mirror = m > 0 ? points - m : 0;
            series(2 * mirror, map) = north[0] + south[1];
            series(2 * mirror + 1, map) = south[0] - north[1];
            series(2 * m, map) = north[0] - south[1];
            series(2 * m + 1, map) = south[0] + north[1];
          }
        }
      });
}

void series_to_waves(const Worker& worker, FilterLayout layout, const RingPair& ring, const ConstFloats& series,
                     const Floats& waves) {
  const RingPair own = ring;
  worker.for_each(
      "Modal::Harmonics::fold", columns_of(series), columns_of(waves) / 2, KOKKOS_LAMBDA(Index map, Index order) {
        const Index m = order <= own.highest_m ? order : 0;
        const Index mirror = m > 0 ? own.points - m : 0;
        const float factor = m == order ? static_cast<float>(own.weight / 2) : 0;
        const float north[] = {series(2 * m, map) + series(2 * mirror, map),
                               series(2 * m + 1, map) - series(2 * mirror + 1, map)};
        const float south[] = {series(2 * m + 1, map) + series(2 * mirror + 1, map),
                               series(2 * mirror, map) - series(2 * m, map)};
        for (Index part = 0; part < 2; ++part) {
          waves(layout.row(map) + part * layout.padded, 2 * order) = factor * (north[part] + south[part]);
          waves(layout.row(map) + part * layout.padded, 2 * order + 1) = factor * (north[part] - south[part]);
        }
      });
}

}  // namespace modal::detail
