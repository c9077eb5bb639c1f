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

/// Collective. The pieces are on the root. The tables are empty where there are bands.
void write_simulations(const MapInputs& inputs, const BandBases& bases, const Tables& tables, const ShapeList& shapes,
                       const std::vector<LatePiece>& pieces, Scheduler& scheduler);

/// The names of skies in the store.
using Identities = std::vector<std::uint64_t>;

class SkyMaker;

/// The data and the simulations, whitened and in the store.
struct ObservedSkies {
  Identities data, simulations;
  std::vector<PerField<double>> fsky;  ///< of each map of the data
  Measurement measurement;             ///< without beta; on the root only
  std::uint64_t experiment = 0;        ///< a digest of how they were observed
  std::shared_ptr<SkyMaker> maker;     ///< ready for skies like the first; null if a sky comes through whole
};

/// Collective. Nothing if there are no data.
std::optional<ObservedSkies> observe(MapInputs& inputs, const Experiment& experiment, Scheduler& scheduler);

/// Collective. Fills in beta for the set-up's late modes, on the root. With `keeps_sums`, a kept store has the
/// simulations' sums as well.
void compute_beta(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases, Measurement& measurement,
                  bool keeps_sums, Scheduler& scheduler);

/// Collective. Measures the response, and with `pairs_simulations` the scatter. The candidates, the Gram matrix and the
/// result are on the root.
Calibration calibrate(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases,
                      const Candidates& candidates, const Array& gram, bool pairs_simulations, Scheduler& scheduler);

/// What each late mode's beta is divided by: the fraction of the sky on which all its fields are observed.
std::vector<double> fsky_of_modes(const BandBases& bases, const PerField<double>& fsky);

/// Collective. Says how the optimal filter has fared, if it was used.
void report_on_filter(const ObservedSkies& skies, Scheduler& scheduler);

/// Removes what `observe` stored for this run alone.
void remove_stored_skies(const MapInputs& inputs);

}  // namespace modal::detail
