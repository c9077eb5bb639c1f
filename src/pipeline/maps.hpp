#pragma once

// The part of a run that reads or writes maps. It alone needs cfitsio, HEALPix and FFTW; without them it only refuses.

#include <cstdint>
#include <optional>

#include "bands/estimates.hpp"
#include "core/digest.hpp"
#include "estimator/statistics/effort.hpp"
#include "keys/map_keys.hpp"
#include "parallel/scheduler.hpp"

namespace modal::detail {

/// Refuses places that cannot take the skies, or hold other files.
void check_map_outputs(const MapInputs& inputs, const Experiment& experiment, const Settings& settings);

/// What a rank needs for the maps, beside the tables and matrices.
double map_memory_bytes(const MapInputs& inputs, const BandBases& bases, const Parallelism& parallelism);

/// Estimates the work of measuring the maps with an empty store, in the units of projection/costs.hpp.
double map_flops(const MapInputs& inputs, const std::vector<Band>& bands);

/// Estimates the work of `write_simulations`, in the same units.
double simulation_flops(const MapInputs& inputs, const std::vector<Band>& bands);

/// Writes the skies that the keys `simulate` ask for. Collective; the forecast, if there is one, is on the root.
void write_simulations(const MapInputs& inputs, const std::vector<Band>& bands, const ShapeList& shapes,
                       const FullForecast* forecast, Scheduler& scheduler);

/// The names of skies in the store.
using Identities = std::vector<std::uint64_t>;

class SkyMaker;

/// The data and the simulations, whitened and in the store.
struct ObservedSkies {
  Identities data, templates, simulations;
  Identities twins;                    ///< one for each simulation, or none
  Round round;                         ///< the latest; the bands have been measured with the earlier ones
  bool may_grow = false;               ///< whether the run may add rounds
  bool has_response = false;           ///< whether less than the whole of a sky comes through
  std::vector<PerField<double>> fsky;  ///< of each map of the data, and then of the templates
  MapSummary summary;                  ///< with only the names and the picture, and on the root only
  Digest common;                       ///< of all that every sky depends on; on the root only
  std::uint64_t experiment = 0;        ///< a digest of how they were observed
  std::shared_ptr<SkyMaker> maker;     ///< ready for skies like the first; null if no more can be needed
};

/// Collective. Nothing if there are no data and no maps of templates.
std::optional<ObservedSkies> observe(MapInputs& inputs, const std::vector<Band>& bands, Scheduler& scheduler);

/// Observes the simulations of a further round. Collective.
void grow(MapInputs& inputs, ObservedSkies& skies, const Round& round, Scheduler& scheduler);

/// Measures beta, its response and its scatter in the band's late basis, and the beta of the templates' maps. After
/// the first round, it adds to the measurement that the band holds. Collective; the candidates, the Gram matrix and
/// the results are on the root.
void measure_band(const MapInputs& inputs, const ObservedSkies& skies, Band& band, const Candidates& candidates,
                  const Array& gram, bool is_only_band, Scheduler& scheduler);

/// Says how the optimal filter has fared, if it was used, and frees what observes skies. Collective.
void finish_observing(ObservedSkies& skies, Scheduler& scheduler);

/// Removes what `observe` stored for this run alone.
void remove_stored_skies(const MapInputs& inputs);

}  // namespace modal::detail
