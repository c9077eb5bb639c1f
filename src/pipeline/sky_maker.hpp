#pragma once

#include <optional>

#include "estimator/constraints.hpp"
#include "estimator/spectrum_check.hpp"
#include "keys/map_inputs.hpp"
#include "pipeline/maps.hpp"
#include "stores/sky_store.hpp"

namespace modal::detail {

/// Takes files and seeds to whitened skies.
class SkyMaker {
 public:
  SkyMaker(const MapInputs& inputs, const Setup& setup) : inputs_(inputs), setup_(setup) {}

  /// Refuses the slips that cannot be mistaken. With a picture to fill, it makes the costlier checks as well.
  std::pair<WhitenedSky, SkyPower> read(const SkyFile& source, Reporter& reporter, Measurement* picture = nullptr);

  /// Observed as that file is.
  WhitenedSky simulate(Index number, const SkyFile& like);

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
  std::optional<Observer> observer_;
  std::pair<Index, bool> kind_;
  std::optional<ExpectedPower> expected_;  ///< of that kind
};

/// Where the run's skies are kept.
inline SkyStore store_of(const MapInputs& inputs, const Setup& setup) {
  return {inputs.store, length(setup.channels) * MultipoleOrder{multipoles_of(setup.channels).end - 1}.count()};
}

}  // namespace modal::detail
