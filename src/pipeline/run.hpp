#pragma once

// The bases of a run, with their matrices: one pair, or one for each band of a scan. The pipeline is the same for both.

#include <memory>
#include <optional>

#include "keys/inputs.hpp"
#include "keys/run_options.hpp"
#include "pipeline/maps.hpp"
#include "stores/result_file.hpp"

namespace modal::detail {

/// What the steps of a run share.
class Run {
 public:
  Run(const Settings& given, const RunOptions& chosen, Inputs& read, Scheduler& ranks)
      : settings(given), options(chosen), inputs(read), scheduler(ranks) {}

  /// The data and their simulations, if there are any. The first call observes them, and is collective.
  const std::optional<ObservedSkies>& skies() {
    if (!skies_ && inputs.maps) skies_ = observe(*inputs.maps, *inputs.experiment, scheduler);
    return skies_;
  }

  /// Once no more skies are to be observed. Collective.
  void finish_observing() {
    if (!skies_) return;
    report_on_filter(*skies_, scheduler);
    skies_->maker.reset();
  }

  const Settings& settings;
  const RunOptions& options;
  Inputs& inputs;
  Scheduler& scheduler;

 private:
  std::optional<ObservedSkies> skies_;
};

class Bases {
 public:
  virtual ~Bases() = default;

  /// Computes the matrices, or takes them from a stored result. Collective.
  virtual void project() = 0;

  /// Of the run's shapes, on the root.
  virtual FullForecast forecast() = 0;

  /// Sums beta of the run's skies and calibrates it, unless `project` has. Collective; the forecast, if any, is on the
  /// root.
  virtual void measure(Measurement& measurement, const Forecast* forecast) = 0;

  /// Adds the amplitudes to the forecast, if there is one. On the root.
  virtual MapSummary estimate(const Measurement& measurement, Forecast* forecast) = 0;

  /// What the result keeps of them, on the root. The other matrices are let go.
  virtual StoredBases to_store() = 0;

  virtual void remove_checkpoint() = 0;
};

/// The ranks share each sum. The run must outlive the result.
std::unique_ptr<Bases> one_pair_of_bases(Run& run);

/// Each rank computes whole bands, and leaves them in a folder beside the output, which is the run's checkpoint.
std::unique_ptr<Bases> bases_of_bands(Run& run);

}  // namespace modal::detail
