#pragma once

#include "keys/inputs.hpp"
#include "keys/run_options.hpp"
#include "pipeline/maps.hpp"
#include "stores/checkpoint_file.hpp"
#include "stores/store.hpp"

namespace modal::detail {

/// The costly steps of a run, and the files from which a stopped run resumes them. The ranks share each sum of a single
/// band, under one checkpoint. Of several bands each rank takes whole ones, and leaves them in a folder beside the
/// output. Every call but the last is collective.
class Run {
 public:
  /// All the arguments must outlive the run. Unless `skies` already holds the observed maps, the constructor fills it
  /// if there are several bands, and `measure` fills it if there is one.
  Run(const Settings& settings, const RunOptions& options, Inputs& inputs, std::optional<ObservedSkies>& skies,
      Scheduler& scheduler);

  Forecaster& forecaster() { return forecaster_; }

  /// Computes each band's matrices or summary, unless they are stored. Several bands measure the maps at once, while a
  /// rank has them.
  void project();

  /// Measures the maps in each band that has not done so, and again while the simulations prove too few. The forecast,
  /// if there is one, is on the root.
  void measure(const FullForecast* forecast);

  void remove_checkpoint() const;

 private:
  void observe_skies();
  void project_only_band(Band& band);
  void project_each_band();
  std::vector<std::uint64_t> digests_of_bands() const;
  void compute_band(Index number);
  void measure_only_band(const FullForecast* forecast);
  bool add_round(const FullForecast* forecast);
  const BandPieces& pieces_in(Index band);
  Array shapes_to_sample(Index band);

  const Settings& settings_;
  const RunOptions& options_;
  Inputs& inputs_;
  std::optional<ObservedSkies>& skies_;
  Scheduler& scheduler_;
  Forecaster forecaster_;
  CheckpointFile checkpoint_;
  Store<Band> band_store_;
  std::vector<std::uint64_t> band_digests_;
  std::vector<std::uint64_t> earlier_digests_;  ///< of the bands as they were measured with fewer simulations
  std::vector<BandPieces> pieces_;              ///< of the shapes in each band; made on first use
};

}  // namespace modal::detail
