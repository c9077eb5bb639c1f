#pragma once

// M_i = sum over l and m of filter_i(l) a_lm Y_lm, for every filter and several skies, a block of rings at a time.
//
// The rings are any, the spin is 0 or 2, and each step has its adjoint. For each m the sum over l is one matrix product
// of (filters and skies) by l by rings, halved by parity, so one run of the recurrence serves them all. What it gives
// for a ring are its waves.

#include "core/executor.hpp"
#include "harmonics/wave_store.hpp"

namespace modal::detail {

/// Filters in the execution space.
struct FilterViews {
  explicit FilterViews(const Filters& filters);

  FilterLayout layout;
  Kokkos::View<const float***, Space> values;  ///< (l, field, i), padded with zeros
};

/// What is transformed, and how much of it at once.
struct TransformShape {
  FilterLayout layout;
  Index lmax;
  int spin = 0;
  Index maps = 0;          ///< of each sky
  Index skies = 1;         ///< whose waves are held together
  double point_bytes = 0;  ///< what a worker holds for each row of a run, beside the series
  double other_bytes = 0;  ///< how much of the bound on memory is already taken
};

class FilteredMaps {
 public:
  /// The skies whose coefficients go into one product.
  static constexpr Index batch = WaveStore::batch;

  /// Holds the waves on as many rings as the bound on memory allows, and as pay.
  FilteredMaps(std::shared_ptr<const RingGrid> grid, const TransformShape& shape, const Parallelism& parallelism);

  const std::vector<RingPair>& rings() const { return grid_->rings(); }
  const Executor& executor() const { return executor_; }

  /// The leading rings of `wanted` that make a block.
  Interval first_block(Interval wanted) const;

  /// Cuts a block into runs, which are single pairs for teams, and as many as memory holds for a device.
  std::vector<RingRun> runs_in(Interval block) const { return grid_->runs_in(block, run_rows_); }

  /// The largest stride and number of pairs of a run.
  Index widest_run() const { return widest_run_; }
  Index longest_run() const { return longest_run_; }

  /// Computes the block's waves for the skies from `first_sky`, a multiple of `batch`, on. `skies` has one in each
  /// column.
  void sum_over_multipoles(Interval block, const FilterViews& filters, const ConstFloats& skies, Index first_sky) const;

  /// The adjoint, with the rings' weights: adds the waves of the first skies, each through its filter, to the columns
  /// of `skies`.
  void sum_over_rings(Interval block, const FilterViews& filters, const Floats& skies) const;

  /// Makes one sky's maps on a run of rings from its waves. `maps` has the run's stride.
  void make_maps(const Worker& worker, Interval block, const RingRun& run, Index sky, const Floats& maps) const;

  /// Does the first half of `make_maps`, and returns the Fourier series. The worker's next call overwrites it.
  Floats make_series(const Worker& worker, Interval block, const RingRun& run, Index sky) const;
  const RingGrid& grid() const { return *grid_; }

  /// Applies the adjoint of `make_maps`, and overwrites `maps`.
  void make_waves(const Worker& worker, Interval block, const RingRun& run, Index sky, const Floats& maps) const;

 private:
  /// Rings that go into one product, and the lowest l - m that counts on any of them.
  struct RingGroup {
    Interval rings;
    Index first;
  };

  /// Calls step(worker, orders) for all m that the block has.
  void for_orders(const char* label, Interval block,
                  const std::function<void(const Worker&, const Orders&)>& step) const;

  /// Calls product(waves, coefficients, harmonics) for each group of rings, table and parity.
  template <class Product>
  void for_products(const Worker& worker, Interval block, const Orders& orders, Interval skies,
                    const Floats& coefficients, const Product& product) const;

  /// Returns the groups of the block's rings on which the harmonics of order m are not negligible.
  std::vector<RingGroup> groups_in(Interval block, Index m) const;

  ConstFloats phases_of(const Worker& worker, const RingRun& run) const;

  std::shared_ptr<const RingGrid> grid_;
  TransformShape shape_;
  Executor executor_;
  Index block_rings_;
  Index group_rings_;  ///< in one product
  Index orders_at_once_, run_rows_;
  Index widest_run_, longest_run_;
  Vector<const double> starts_, steps_;
  Vector<const float> scales_;

  ScratchOf<float> legendre_;      ///< (ring of a group; l - m, table, m)
  ScratchOf<float> coefficients_;  ///< (row; l - m, m): the filtered multipoles
  ScratchOf<float> series_;        ///< (part + 2 m, ring of a run; map): what a Fourier transform takes
  ScratchOf<float> phases_;
  WaveStore waves_;
};

}  // namespace modal::detail
