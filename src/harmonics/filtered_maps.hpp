#pragma once

// M_i = sum over l and m of filter_i(l) a_lm Y_lm, for every filter and several skies, a block of rings at a time.
//
// For each m the sum over l is one matrix product of (filters and skies) by l by rings, halved by parity, so one run of
// the recurrence serves them all. What it gives for a ring are its waves.

#include "core/executor.hpp"
#include "harmonics/fourier.hpp"
#include "harmonics/wave_store.hpp"

namespace modal::detail {

/// Filters in the execution space.
struct FilterViews {
  explicit FilterViews(const Filters& filters);

  FilterLayout layout;
  TableOf<const float> values;  ///< (l, i + padded * field)
};

class FilteredMaps {
 public:
  /// The skies whose coefficients go into one product.
  static constexpr Index batch = WaveStore::batch;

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
  void make_maps(const Worker& worker, Interval block, Index ring, Index sky, const Floats& maps) const;

  /// The way back for the first sky, which spoils `maps`.
  void make_waves(const Worker& worker, Interval block, Index ring, const Floats& maps) const;

 private:
  /// Rings that go into one product, and the lowest l - m that counts on any of them.
  struct RingGroup {
    Interval rings;
    Index first;
  };

  Order order(Index m) const;

  /// Those of the block that m reaches.
  std::vector<RingGroup> groups_in(Interval block, Index m) const;

  /// (ring, l - m), filled from the group's first l on.
  Floats legendre_of(const Worker& worker, const Order& order, const RingGroup& group) const;

  FilterLayout layout_;
  Index lmax_;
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
  WaveStore waves_;
};

}  // namespace modal::detail
