#pragma once

#include "harmonics/transform_steps.hpp"

namespace modal::detail {

/// The waves of some skies on a block of rings. From the fastest index to the slowest, they lie by
///   row of a sky, sky of a batch, parity of l - m, m, ring, batch.
/// The sum over l writes one m for many rings, and a Fourier transform reads all m of one ring; both are matrices.
class WaveStore {
 public:
  /// The skies whose coefficients go into one product.
  static constexpr Index batch = 4;

  static double bytes_per_ring(FilterLayout layout, Index lmax, Index skies) {
    return sizeof(float) * static_cast<double>(ring_size(layout, lmax, skies) * ceil_div(skies, batch));
  }

  WaveStore(FilterLayout layout, Index lmax, Index skies, Index rings)
      : sky_rows_(layout.rows_of_sky()),
        batch_rows_(std::min(batch, skies) * sky_rows_),
        rings_(rings),
        values_(uninitialised<float>("Modal::Harmonics::waves", ring_size(layout, lmax, skies),
                                     rings * ceil_div(skies, batch))) {}

  /// (row, parity + 2 m)
  Floats of_ring(Index ring, Index sky, Index highest_m) const {
    return block_at(at(sky, 0, 0, ring), sky_rows_, 2 * (highest_m + 1), batch_rows_);
  }

  /// (row + rows of a sky * sky, ring), for skies of one batch.
  Floats of_order(Index m, Index parity, Interval rings, Interval skies) const {
    return block_at(at(skies.begin, parity, m, rings.begin), skies.size() * sky_rows_, rings.size(), rows_of(values_));
  }

 private:
  /// With a cache line more, so that the rings of a product do not all fall into one set of the cache.
  static Index ring_size(FilterLayout layout, Index lmax, Index skies) {
    return std::min(batch, skies) * layout.rows_of_sky() * 2 * (lmax + 1) + 16;
  }

  float* at(Index sky, Index parity, Index m, Index ring) const {
    return values_.data() + sky % batch * sky_rows_ + (parity + 2 * m) * batch_rows_ +
           (ring + sky / batch * rings_) * rows_of(values_);
  }

  Index sky_rows_, batch_rows_, rings_;
  MatrixOf<float> values_;
};

}  // namespace modal::detail
