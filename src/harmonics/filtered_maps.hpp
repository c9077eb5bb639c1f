#pragma once

// M_i = sum over l and m of filter_i(l) a_lm Y_lm, for every filter and several skies, a block of rings at a time.
//
// For each m the sum over l is one matrix product of (filters and skies) by l by rings, halved by parity, so one run of
// the recurrence serves them all. What it gives for a ring are its waves.

#include "core/executor.hpp"
#include "harmonics/fourier.hpp"
#include "harmonics/transform_steps.hpp"

namespace modal::detail {

/// Filters in the execution space.
struct FilterViews {
  explicit FilterViews(const Filters& filters);

  FilterLayout layout;
  MatrixOf<float> values;  ///< (i + padded * field, l)
};

class FilteredMaps {
 public:
  /// The skies whose coefficients go into one product.
  static constexpr Index batch = 4;

  /// Holds the waves of this many skies, on as many rings as the bound on memory allows after `other_bytes`.
  FilteredMaps(FilterLayout layout, Index lmax, Index skies, const Parallelism& parallelism, double other_bytes);

  const std::vector<RingPair>& rings() const { return rings_; }
  const Executor& executor() const { return executor_; }

  /// The leading rings of `wanted` that make a block.
  Interval first_block(Interval wanted) const;
  Index block_rings() const { return block_rings_; }

  /// The distance between two maps of a ring pair. Each holds the points of the two rings in turn.
  static Index map_stride(const RingPair& ring) { return 2 * ring.points / 32 * 32 + 16; }

  /// Computes the block's waves for the skies from `first_sky`, a multiple of `batch`, on. `skies` has one in each
  /// column.
  void sum_over_multipoles(Interval block, const FilterViews& filters, const ConstFloats& skies, Index first_sky) const;

  /// The adjoint, with the rings' weights: adds the first sky's waves, each through its filter, to `sky`.
  void sum_over_rings(Interval block, const FilterViews& filters, const Floats& sky) const;

  /// From the waves to `maps`, which has a column for each filter.
  template <class Worker>
  void make_maps(const Worker& worker, Interval block, Index ring, Index sky, const Floats& maps) const {
    const RingPair& own = rings_[ring];
    const Floats series = series_.block(worker, map_stride(own), columns_of(maps));
    waves_to_series(worker, layout_, own, waves_of(ring - block.begin, sky, own.highest_m), series);
    worker.on_host(series, maps, [&](float* from, float* to) { to_points_(own.points, from, to); });
  }

  /// The way back for the first sky, which spoils `maps`.
  template <class Worker>
  void make_waves(const Worker& worker, Interval block, Index ring, const Floats& maps) const {
    const RingPair& own = rings_[ring];
    const Floats series = series_.block(worker, map_stride(own), columns_of(maps));
    worker.on_host(maps, series, [&](float* from, float* to) { to_waves_(own.points, from, to); });
    series_to_waves(worker, layout_, own, series, waves_of(ring - block.begin, 0, rings_[block.end - 1].highest_m));
  }

 private:
  Index batch_rows() const { return std::min(batch, skies_) * layout_.rows_of_sky(); }
  Order order(Index m) const;
  Floats waves_of(Index slot, Index sky, Index highest_m) const;

  /// Calls product(legendre, waves, columns of l - m) for each parity and each group of the block's rings that m
  /// reaches.
  template <class Worker, class Product>
  void for_each_product(const Worker& worker, Interval block, Index m, Index first_sky, Index rows,
                        const Product& product) const;

  FilterLayout layout_;
  Index lmax_, skies_;
  std::vector<RingPair> rings_;
  Executor executor_;
  Index block_rings_;
  RingTransforms to_points_, to_waves_;
  std::vector<double> starts_;
  Vector<const double> steps_;
  Vector<const float> scales_;
  Vector<const RingPair> ring_views_;

  ScratchOf<float> legendre_;      ///< (ring of a group, l - m)
  ScratchOf<float> coefficients_;  ///< (row, l - m): the filtered multipoles
  ScratchOf<float> series_;        ///< (part + 2 m, filter): what a Fourier transform takes
  MatrixOf<float> waves_;          ///< (row + batch_rows * (parity + 2 m), ring of the block + block_rings * batch)
};

/// products(point, n) = the product of the two maps of pair n.
template <class Worker, class Pair>
void multiply_maps(const Worker& worker, const ConstFloats& maps, const Borrowed<Pair>& pairs, const Floats& products) {
  worker.for_each(
      "Modal::Harmonics::pairs", rows_of(products), columns_of(products), KOKKOS_LAMBDA(Index point, Index n) {
        products(point, n) = maps(point, pairs(n).first) * maps(point, pairs(n).second);
      });
}

}  // namespace modal::detail
