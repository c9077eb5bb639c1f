#pragma once

#include <optional>

#include "estimator/constraints.hpp"
#include "estimator/simulation_batch.hpp"
#include "estimator/spectrum_check.hpp"
#include "keys/map_inputs.hpp"
#include "pipeline/maps.hpp"
#include "stores/sky_store.hpp"

namespace modal::detail {

/// Takes files and seeds to whitened skies.
class SkyMaker {
 public:
  SkyMaker(const MapInputs& inputs, const Setup& setup, const Parallelism& parallelism)
      : inputs_(inputs), setup_(setup), parallelism_(parallelism) {}

  /// Refuses the slips that cannot be mistaken. With a picture to fill, it makes the costlier checks as well.
  std::pair<WhitenedSky, SkyPower> read(const SkyFile& source, Reporter& reporter, Measurement* picture = nullptr);

  /// How many simulations to ask for at once, if there are this many.
  Index batch_size(Index wanted, const SkyFile& like);

  /// Those of these numbers, observed as that file is.
  std::vector<WhitenedSky> simulate(const std::vector<Index>& numbers, const SkyFile& like);

  /// Compares the power of a sky with the model's, or behind a footprint with that of simulations: these stored ones,
  /// or else two that it draws.
  void check(const SkyFile& source, const SkyPower& sky, const Identities& stored, Reporter& reporter);

  /// That of the last sky.
  PerField<double> fsky() const { return observer_.value().fsky(); }

 private:
  Observer& observer(const SkyFile& source);
  ExpectedPower simulated_power(const SkyFile& like, const Identities& stored);
  void draw(const SkyMaps& maps, Measurement& picture) const;

  const MapInputs& inputs_;
  const Setup& setup_;
  Parallelism parallelism_;
  std::optional<Observer> observer_;
  std::optional<SimulationBatch> batch_;  ///< through that observer
  Index batch_size_ = 0;
  std::pair<Geometry, bool> kind_;
  std::optional<ExpectedPower> expected_;  ///< of that kind
};

/// Where the run's skies are kept.
inline SkyStore store_of(const MapInputs& inputs, const Setup& setup) {
  return {inputs.store, length(setup.channels) * MultipoleOrder{multipoles_of(setup.channels).end - 1}.count()};
}

}  // namespace modal::detail
