#pragma once

// The part of a run that reads or writes maps. It alone needs cfitsio, HEALPix and FFTW; without them it only refuses.

#include <cstdint>
#include <optional>

#include "bands/estimates.hpp"
#include "keys/map_keys.hpp"
#include "parallel/scheduler.hpp"

namespace modal::detail {

/// Refuses places that cannot take the skies, or hold other files.
void check_map_outputs(const MapInputs& inputs, const Experiment& experiment, const Settings& settings);

/// What a rank needs for the maps, beside the tables and matrices.
double map_memory_bytes(const MapInputs& inputs, const BandBases& bases, const Parallelism& parallelism);

/// Writes the skies that the keys `simulate` ask for. Collective; the forecast, if there is one, is on the root.
void write_simulations(const MapInputs& inputs, const std::vector<Band>& bands, const ShapeList& shapes,
                       const FullForecast* forecast, Scheduler& scheduler);

/// The names of skies in the store.
using Identities = std::vector<std::uint64_t>;

class SkyMaker;

/// The data and the simulations, whitened and in the store.
struct ObservedSkies {
  Identities data, simulations;
  std::vector<PerField<double>> fsky;  ///< of each map of the data
  MapSummary summary;                  ///< with only the names and the picture, and on the root only
  std::uint64_t experiment = 0;        ///< a digest of how they were observed
  std::shared_ptr<SkyMaker> maker;     ///< ready for skies like the first; null if a sky comes through whole
};

/// Collective. Nothing if there are no data.
std::optional<ObservedSkies> observe(MapInputs& inputs, const Experiment& experiment, Scheduler& scheduler);

/// Measures the response of a late basis. For a run's only band it also measures the scatter, from pairs of
/// simulations. Collective; the candidates, the Gram matrix and the result are on the root.
Calibration calibrate(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases,
                      const Candidates& candidates, const Array& gram, bool is_only_band, Scheduler& scheduler);

/// Says how the optimal filter has fared, if it was used, and frees what observes skies. Collective.
void finish_observing(ObservedSkies& skies, Scheduler& scheduler);

/// Sums beta in a late basis, and returns it on the root without a calibration. For a run's only band, a kept store
/// holds the simulations' sums as well. Collective.
Measurement measure_beta(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases, bool is_only_band,
                         Scheduler& scheduler);

/// What each late mode's beta is divided by: the fraction of the sky on which all its fields are observed.
std::vector<double> fsky_of_modes(const BandBases& bases, const PerField<double>& fsky);

/// Removes what `observe` stored for this run alone.
void remove_stored_skies(const MapInputs& inputs);

}  // namespace modal::detail
