#pragma once

#include <optional>

#include "estimator/constraints.hpp"
#include "keys/map_inputs.hpp"
#include "stores/sky_store.hpp"

namespace modal::detail {

/// Takes files and seeds to whitened skies.
class SkyMaker {
 public:
  SkyMaker(const MapInputs& inputs, const Setup& setup) : inputs_(inputs), setup_(setup) {}

  /// Fills the picture, if there is one to fill.
  WhitenedSky read(const SkyFile& source, Reporter& reporter, Measurement* picture = nullptr);

  /// Observed as the first map of the data is.
  WhitenedSky simulate(Index number, bool is_map);

  /// That of the last sky.
  PerField<double> fsky() const { return observer_.value().fsky(); }

 private:
  Observer& observer(Index nside, bool is_map);
  void draw(const SkyMaps& maps, Measurement& picture) const;

  const MapInputs& inputs_;
  const Setup& setup_;
  std::optional<Observer> observer_;
  std::pair<Index, bool> kind_;
};

/// Where the run's skies are kept.
inline SkyStore store_of(const MapInputs& inputs, const Setup& setup) {
  return {inputs.store, length(setup.channels) * MultipoleOrder{multipoles_of(setup.channels).end - 1}.count()};
}

}  // namespace modal::detail
