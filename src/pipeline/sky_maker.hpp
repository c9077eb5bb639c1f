#pragma once

#include <optional>

#include "bands/estimates.hpp"
#include "estimator/filter/optimal_filter.hpp"
#include "estimator/sky/simulation_batch.hpp"
#include "estimator/sky/spectrum_check.hpp"
#include "keys/map_inputs.hpp"
#include "pipeline/maps.hpp"
#include "stores/store.hpp"

namespace modal::detail {

/// Takes files and seeds to whitened skies.
class SkyMaker {
 public:
  /// The inputs, the experiment and the reporter must outlive it.
  SkyMaker(const MapInputs& inputs, const Experiment& experiment, const Parallelism& parallelism, Reporter& reporter)
      : inputs_(inputs), experiment_(experiment), parallelism_(parallelism), reporter_(reporter) {}

  /// Refuses the slips that cannot be mistaken. With a picture to fill, it makes the costlier checks as well.
  std::pair<SeenSky, SkyPower> read(const SkyFile& source, Reporter& reporter, MapSummary* picture = nullptr);

  /// Returns how many of the `wanted` skies to ask for at once.
  Index batch_size(Index wanted, const SkyFile& like);

  /// Draws the simulations with these numbers, and observes them as the file `like` is observed.
  std::vector<SeenSky> simulate(const std::vector<Index>& numbers, const SkyFile& like);

  /// Returns the twins of those simulations.
  std::vector<WhitenedSky> twins(const std::vector<Index>& numbers, const SkyFile& like);

  /// Applies the run's filter to at most one batch of skies, which are observed as the file `like` is.
  std::vector<WhitenedSky> filter(std::vector<SeenSky> skies, const SkyFile& like);

  /// Observes whitened skies without noise, and filters them.
  std::vector<WhitenedSky> pass(std::vector<WhitenedSky> skies, const SkyFile& like);

  /// Returns how far the optimal filter has had to go in its solves on this rank.
  const FilterRecord& record() const { return record_; }

  /// Frees the buffers of the batches and of the filling.
  void shrink();

  /// Returns the observer for skies like `source`. It is made on first use, from the inputs' footprints.
  Observer& observer(const SkyFile& source);

  /// Compares the power of a sky with the model's, or behind a footprint with that of simulations: these stored ones,
  /// or else two that it draws.
  void check(const SkyFile& source, const SkyPower& sky, const Identities& stored, Reporter& reporter);

  /// Returns the observed fraction of the sky that was made last.
  PerField<double> fsky() const { return observer_.value().fsky(); }

 private:
  std::vector<Draws> draws_of(const std::vector<Index>& numbers) const;
  SimulationBatch& batch_for(Index skies, bool is_lone, const SkyFile& like);
  ExpectedPower simulated_power(const SkyFile& like, const Identities& stored);

  const MapInputs& inputs_;
  const Experiment& experiment_;
  Parallelism parallelism_;
  Reporter& reporter_;
  std::optional<Observer> observer_;
  std::optional<FilterModel> model_;  ///< the optimal filter's model of `observer_`
  std::optional<SimulationBatch> batch_;

  FilterRecord record_;
  std::pair<Geometry, bool> kind_;
  std::optional<ExpectedPower> expected_;  ///< for skies of `kind_`
};

/// Shares out the numbers among the ranks, and calls `task` for batches of at most `most`. Collective.
void in_batches(const std::string& name, const std::vector<Index>& numbers, Index most, Scheduler& scheduler,
                const std::function<void(const std::vector<Index>&)>& task);

/// The store of the run's whitened skies.
inline Store<WhitenedSky> sky_store(const MapInputs& inputs) {
  return {inputs.store, raw_codec<std::complex<float>>()};
}

}  // namespace modal::detail
