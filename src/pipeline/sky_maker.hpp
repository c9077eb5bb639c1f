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

  /// How many skies to ask for at once, if there are this many.
  Index batch_size(Index wanted, const SkyFile& like);

  /// The simulations of these numbers, observed as that file is.
  std::vector<SeenSky> simulate(const std::vector<Index>& numbers, const SkyFile& like);

  /// The run's filter, on at most a batch of skies of that kind.
  std::vector<WhitenedSky> filter(std::vector<SeenSky> skies, const SkyFile& like);

  /// Observes whitened skies without noise, and filters them.
  std::vector<WhitenedSky> pass(std::vector<WhitenedSky> skies, const SkyFile& like);

  /// Of all the optimal filter's solves on this rank.
  const FilterRecord& record() const { return record_; }

  /// Frees the buffers of the batches.
  void shrink() { batch_.reset(); }

  /// What serves skies of that kind is made on first use, from the inputs' footprints.
  Observer& observer(const SkyFile& source);

  /// Compares the power of a sky with the model's, or behind a footprint with that of simulations: these stored ones,
  /// or else two that it draws.
  void check(const SkyFile& source, const SkyPower& sky, const Identities& stored, Reporter& reporter);

  /// That of the last sky.
  PerField<double> fsky() const { return observer_.value().fsky(); }

 private:
  SimulationBatch& batch_for(Index skies, bool is_lone, const SkyFile& like);
  ExpectedPower simulated_power(const SkyFile& like, const Identities& stored);

  const MapInputs& inputs_;
  const Experiment& experiment_;
  Parallelism parallelism_;
  Reporter& reporter_;
  std::optional<Observer> observer_;
  std::optional<FilterModel> model_;  ///< of that observer, for the optimal filter
  std::optional<SimulationBatch> batch_;

  FilterRecord record_;
  std::pair<Geometry, bool> kind_;
  std::optional<ExpectedPower> expected_;  ///< of that kind
};

/// The store of the run's whitened skies.
inline Store<WhitenedSky> sky_store(const MapInputs& inputs) {
  return {inputs.store, raw_codec<std::complex<float>>()};
}

}  // namespace modal::detail
