#pragma once

#include "harmonics/transform_steps.hpp"

namespace modal::detail {

/// One sky's waves on a block of rings: for each m the sums over even and over odd l - m, of each table of harmonics.
struct Waves {
  float* data;
  FilterLayout layout;
  int spin;
  Index first_ring, part_stride, ring_stride;

  /// Returns the start of a map's waves on a ring.
  KOKKOS_INLINE_FUNCTION float* of(Index map, Index ring) const {
    return data + layout.row(map) + (ring - first_ring) * ring_stride;
  }

  /// Returns the distance from that start to the real part of one wave. `part` is the parity plus twice the table.
  KOKKOS_INLINE_FUNCTION Index offset(Index m, Index part) const {
    return (part + 2 * m * tables_of(spin)) * part_stride;
  }
};

/// The waves of some skies on a block of rings. From the fastest index to the slowest, they lie by
///   row of a sky, sky of a batch, parity of l - m, table, m, ring, batch.
/// The sum over l writes one m for many rings, and a Fourier transform reads all m of one ring; both are matrices.
class WaveStore {
 public:
  /// The skies whose coefficients go into one product.
  static constexpr Index batch = 4;

  static double bytes_per_ring(FilterLayout layout, Index lmax, int spin, Index skies) {
    return sizeof(float) * static_cast<double>(ring_size(layout, lmax, spin, skies) * ceil_div(skies, batch));
  }

  WaveStore(FilterLayout layout, Index lmax, int spin, Index skies, Index rings)
      : layout_(layout),
        spin_(spin),
        batch_rows_(std::min(batch, skies) * layout.rows_of_sky()),
        rings_(rings),
        values_(uninitialised<float>("Modal::Harmonics::waves", ring_size(layout, lmax, spin, skies),
                                     rings * ceil_div(skies, batch))) {}

  Waves of_sky(Interval block, Index sky) const {
    float* start = values_.data() + sky % batch * layout_.rows_of_sky() + sky / batch * rings_ * rows_of(values_);
    return {start, layout_, spin_, block.begin, batch_rows_, rows_of(values_)};
  }

  /// Returns a matrix (row + rows of a sky * sky, ring) for each order from `m` on. The skies must be of one batch.
  BatchOf<float> of_orders(Interval block, Index m, Index part, Interval rings, Interval skies) const {
    const Waves waves = of_sky(block, skies.begin);
    return {block_at(waves.of(0, rings.begin) + waves.offset(m, part), skies.size() * layout_.rows_of_sky(),
                     rings.size(), waves.ring_stride),
            waves.offset(1, 0)};
  }

 private:
  /// Counts the floats of a ring. A spare cache line keeps the rings of a product out of one set of the cache.
  static Index ring_size(FilterLayout layout, Index lmax, int spin, Index skies) {
    return std::min(batch, skies) * layout.rows_of_sky() * 2 * tables_of(spin) * (lmax + 1) + 16;
  }

  FilterLayout layout_;
  int spin_;
  Index batch_rows_, rings_;
  MatrixOf<float> values_;
};

}  // namespace modal::detail
