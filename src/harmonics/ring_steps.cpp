#include "harmonics/ring_steps.hpp"

namespace modal::detail {
namespace {

using Complex = Kokkos::complex<float>;

KOKKOS_INLINE_FUNCTION Complex times_i(const Complex& z) { return {-z.imag(), z.real()}; }

/// One m of a real map on the two rings of a pair.
struct Mirrored {
  Complex north, south;

  template <class Factor>
  KOKKOS_INLINE_FUNCTION Mirrored operator*(const Factor& factor) const {
    return {north * factor, south * factor};
  }
  KOKKOS_INLINE_FUNCTION Mirrored operator+(const Mirrored& other) const {
    return {north + other.north, south + other.south};
  }
  KOKKOS_INLINE_FUNCTION Mirrored operator-(const Mirrored& other) const {
    return {north - other.north, south - other.south};
  }
  KOKKOS_INLINE_FUNCTION Mirrored operator-() const { return {-north, -south}; }
  KOKKOS_INLINE_FUNCTION Mirrored turned() const { return {times_i(north), times_i(south)}; }
};

/// The waves of one map, or of one field with spin, on one pair of rings.
struct OwnWaves {
  const Waves& all;
  float* start;

  KOKKOS_INLINE_FUNCTION Mirrored get(Index m, Index table = 0) const {
    const float* even = start + all.offset(m, 2 * table);
    const float* odd = even + all.part_stride;
    const Index next = all.layout.padded;
    return {{even[0] + odd[0], even[next] + odd[next]}, {even[0] - odd[0], even[next] - odd[next]}};
  }

  /// The adjoint of that.
  KOKKOS_INLINE_FUNCTION void put(const Mirrored& value, Index m, Index table = 0) const {
    float* even = start + all.offset(m, 2 * table);
    float* odd = even + all.part_stride;
    even[0] = value.north.real() + value.south.real();
    odd[0] = value.north.real() - value.south.real();
    even[all.layout.padded] = value.north.imag() + value.south.imag();
    odd[all.layout.padded] = value.north.imag() - value.south.imag();
  }

  /// Twice the Q and U of the field, if it is E: -(Y_+2 + Y_-2) and i (Y_+2 - Y_-2). The mirror swaps the two spins.
  KOKKOS_INLINE_FUNCTION void get_polarised(Index m, Mirrored& q, Mirrored& u) const {
    const Mirrored plus = get(m, 0);
    const Mirrored minus = get(m, 1);
    q = -(plus + minus);
    u = Mirrored{plus.north - minus.north, minus.south - plus.south}.turned();
  }

  KOKKOS_INLINE_FUNCTION void put_polarised(const Mirrored& q, const Mirrored& u, Index m) const {
    const Mirrored odd = Mirrored{-u.north, u.south}.turned();
    put(odd - q, m, 0);
    put(-odd - q, m, 1);
  }
};

/// The series of one map on one pair of rings.
template <class Value>
struct OwnSeries {
  Value* start;
  int points;

  KOKKOS_INLINE_FUNCTION int place(int m) const { return m < points ? m : m % points; }
  KOKKOS_INLINE_FUNCTION int mirror(int at) const { return at > 0 ? points - at : 0; }

  KOKKOS_INLINE_FUNCTION void add(const Mirrored& value, int m) const {
    Value* up = start + 2 * Index{place(m)};
    up[0] += value.north.real() - value.south.imag();
    up[1] += value.south.real() + value.north.imag();
    if (m == 0) return;
    Value* down = start + 2 * Index{mirror(place(m))};
    down[0] += value.north.real() + value.south.imag();
    down[1] += value.south.real() - value.north.imag();
  }

  /// Twice the two rings' sums of value e^(-i m phi).
  KOKKOS_INLINE_FUNCTION Mirrored get(int m) const {
    const Value* down = start + 2 * Index{place(m)};
    const Value* up = start + 2 * Index{mirror(place(m))};
    return {{up[0] + down[0], up[1] - down[1]}, {up[1] + down[1], down[0] - up[0]}};
  }
};

/// A sky's waves lie in short pieces, which a processor does not foresee.
KOKKOS_INLINE_FUNCTION void fetch_ahead([[maybe_unused]] const Waves& waves, [[maybe_unused]] Index ring,
                                        [[maybe_unused]] Interval m) {
#ifndef MODAL_ON_DEVICE
  for (Index at = waves.offset(m.begin, 0); at < waves.offset(m.end, 0); at += waves.part_stride) {
    for (Index row = 0; row < waves.layout.rows_of_sky(); row += 16)
      __builtin_prefetch(waves.of(0, ring) + at + row, 0, 2);
  }
#endif
}

KOKKOS_INLINE_FUNCTION Complex phase_of(const ConstFloats& phases, Index m, Index ring) {
  return phases.extent(0) == 0 ? Complex(1) : Complex(phases(2 * m, ring), phases(2 * m + 1, ring));
}

}  // namespace

void tabulate_phases(const Worker& worker, const Borrowed<RingPair>& rings, const RingRun& run, const Floats& phases) {
  const Index first = run.rings.begin;
  worker.for_each(
      "Modal::Harmonics::phases", run.highest_m + 1, run.rings.size(), KOKKOS_LAMBDA(Index m, Index ring) {
        const double turns = static_cast<double>(m) * rings(first + ring).first_longitude * (0.5 / pi);
        const auto angle = static_cast<float>(2 * pi * (turns - math::floor(turns + 0.5)));
        phases(2 * m, ring) = math::cos(angle);
        phases(2 * m + 1, ring) = math::sin(angle);
      });
}

void waves_to_series(const Worker& worker, const Borrowed<RingPair>& rings, const RingRun& run, const Waves& waves,
                     const ConstFloats& phases, const Floats& series) {
  worker.for_each(
      "Modal::Harmonics::clear", run.rows(), columns_of(series),
      KOKKOS_LAMBDA(Index n, Index map) { series(n, map) = 0; });
  // A thread takes some places of the series, with their mirror images and all m that fall on those.
  constexpr int places = space_is_host ? 32 : 4;
  const int points = static_cast<int>(run.points);
  const Index groups = ceil_div(std::min(run.highest_m, run.points / 2) + 1, places);
  const Index first_ring = run.rings.begin;
  const Index items = columns_of(series) / tables_of(waves.spin);
  worker.for_each_run(
      "Modal::Harmonics::unfold", items, groups * run.rings.size(), KOKKOS_LAMBDA(Interval some, Index job) {
        const Index ring = job / groups;
        const RingPair& own = rings(first_ring + ring);
        const int first = static_cast<int>(job - ring * groups) * places;
        const int end = smaller(first + places, points / 2 + 1);
        const int highest = static_cast<int>(own.highest_m);
        const float gain = static_cast<float>(own.gain) / static_cast<float>(tables_of(waves.spin));
        fetch_ahead(waves, first_ring + ring, {end, smaller(end + places, highest + 1)});
        const auto for_each_m = [&](const auto& add) {
          for (int base = 0; base <= highest; base += points) {
            for (int m = base + first; m < base + end && m <= highest; ++m) add(m);
            const int top = smaller(base + points - (first > 0 ? first : 1), highest);
            for (int m = base + points - smaller(end, points / 2) + 1; m <= top; ++m) add(m);
          }
        };
        for (Index item = some.begin; item < some.end; ++item) {
          const OwnWaves from{waves, waves.of(item, first_ring + ring)};
          const OwnSeries<float> to{&series(2 * ring * points, item * tables_of(waves.spin)), points};
          if (waves.spin == 0 && phases.extent(0) == 0) {
            for_each_m([&](int m) { to.add(from.get(m) * gain, m); });
            continue;
          }
          if (waves.spin == 0) {
            for_each_m([&](int m) { to.add(from.get(m) * (gain * phase_of(phases, m, ring)), m); });
            continue;
          }
          const OwnSeries<float> to_u{to.start + series.stride(1), points};
          const bool has_b = waves.layout.fields > items;
          const OwnWaves from_b{waves, waves.of(has_b ? items + item : item, first_ring + ring)};
          for_each_m([&](int m) {
            Mirrored q{}, u{}, q_of_b{}, u_of_b{};
            from.get_polarised(m, q, u);
            if (has_b) from_b.get_polarised(m, q_of_b, u_of_b);
            const Complex factor = gain * phase_of(phases, m, ring);
            to.add((q - u_of_b) * factor, m);
            to_u.add((u + q_of_b) * factor, m);
          });
        }
      });
}

void series_to_waves(const Worker& worker, const Borrowed<RingPair>& rings, const RingRun& run,
                     const ConstFloats& series, const ConstFloats& phases, Index orders, const Waves& waves) {
  constexpr int orders_at_once = space_is_host ? 32 : 1;
  const int points = static_cast<int>(run.points);
  const Index groups = ceil_div(orders, orders_at_once);
  const Index first_ring = run.rings.begin;
  const Index items = columns_of(series) / tables_of(waves.spin);
  worker.for_each_run(
      "Modal::Harmonics::fold", items, groups * run.rings.size(), KOKKOS_LAMBDA(Interval some, Index job) {
        const Index ring = job / groups;
        const RingPair& own = rings(first_ring + ring);
        const int first = static_cast<int>(job - ring * groups) * orders_at_once;
        const int end = smaller(first + orders_at_once, static_cast<int>(orders));
        const float weight = static_cast<float>(own.weight / 2) / static_cast<float>(tables_of(waves.spin));
        const bool has_b = waves.layout.fields > items;
        for (Index item = some.begin; item < some.end; ++item) {
          const OwnWaves to{waves, waves.of(item, first_ring + ring)};
          const OwnWaves to_b{waves, waves.of(waves.spin > 0 && has_b ? items + item : item, first_ring + ring)};
          const OwnSeries<const float> from{&series(2 * ring * points, item * tables_of(waves.spin)), points};
          for (int m = first; m < end; ++m) {
            const Complex factor = m > own.highest_m ? Complex(0) : weight * Kokkos::conj(phase_of(phases, m, ring));
            const Mirrored value = from.get(m) * factor;
            if (waves.spin == 0) {
              to.put(value, m);
              continue;
            }
            const Mirrored u = OwnSeries<const float>{from.start + series.stride(1), points}.get(m) * factor;
            to.put_polarised(value, u, m);
            if (has_b) to_b.put_polarised(u, -value, m);
          }
        }
      });
}

}  // namespace modal::detail
