#include "pipeline/scan.hpp"

#include <algorithm>

#include "core/digest.hpp"
#include "core/refuse.hpp"
#include "forecast/convergence.hpp"
#include "parallel/signals.hpp"
#include "pipeline/projection.hpp"
#include "pipeline/summary.hpp"
#include "projection/driver.hpp"
#include "stores/band_group.hpp"
#include "stores/result_file.hpp"

namespace modal::detail {
namespace {

CarrierBand compute_band(Setup setup, const PendingProjection& pending, Options options, Scheduler& alone) {
  options.gamma_prime = options.gram = options.gamma = true;
  const Tables tables = complete_setup(setup, &pending, alone);
  const Problem problem = problem_of(setup, tables);
  const Matrices matrices = compute_matrices(problem, options, alone);
  const Projection& projection = matrices.projection;
  return band_of({setup, problem, projection.gamma_prime, projection.gram, matrices.inverse.value()}, projection.gamma,
                 alone.parallelism(), alone.reporter());
}

/// The bands of one run, each in a file that is named by a digest of all that it is made from.
class Scan {
 public:
  Scan(const Settings& settings, const RunOptions& run, Inputs& inputs, const std::optional<ObservedSkies>& skies)
      : run_(run), inputs_(inputs), skies_(skies), folder_(run.output.string() + ".bands") {
    common_.add(std::array{fingerprint(settings, inputs)}).add(std::array{inputs.setup.value().fsky});
    if (skies) common_.add(skies->data).add(skies->simulations);
  }

  Index count() const { return inputs_.band_count(); }

  std::vector<CarrierBand> compute(Scheduler& scheduler) const {
    std::vector<Index> missing;
    for (Index n = 0; scheduler.communicator().is_root() && n < count(); ++n) {
      if (!read_band_file(path_of(n))) missing.push_back(n);
    }
    scheduler.communicator().broadcast(missing);
    if (length(missing) < count()) {
      scheduler.reporter().note(
          fmt::format("bands: resuming with {} of {} from {}", count() - length(missing), count(), folder_.string()));
    }
    // The cost grows with the frequency, and ranks take runs of tasks, so each run gets bands from all over.
    const Index ranks = scheduler.communicator().size();
    std::stable_sort(missing.begin(), missing.end(), [=](Index a, Index b) { return a % ranks < b % ranks; });
    try {
      scheduler.run_tasks(fmt::format("{} bands", missing.size()), length(missing),
                          [&](Index task) { compute_one(missing[task]); });
    } catch (const std::runtime_error&) {
      if (!stop_was_asked()) throw;
      throw std::runtime_error("stopped by a signal; run the same input again to resume from the finished bands");
    }
    std::vector<CarrierBand> bands;
    for (Index n = 0; scheduler.communicator().is_root() && n < count(); ++n) {
      std::optional<CarrierBand> band = read_band_file(path_of(n));
      if (!band)
        throw std::runtime_error(path_of(n).string() + " cannot be read; all ranks must share the output's folder");
      bands.push_back(std::move(*band));
    }
    return bands;
  }

  void remove_files() const {
    std::error_code ignored;
    for (Index n = 0; n < count(); ++n) std::filesystem::remove(path_of(n), ignored);
    std::filesystem::remove(folder_, ignored);
  }

 private:
  Path path_of(Index n) const {
    const Setup& band = inputs_.stored_bands.empty() ? inputs_.planned_bands[n] : inputs_.stored_bands[n].setup;
    const std::uint64_t identity =
        Digest(common_).add(std::array{band.primordial.carrier}).add(band.primordial_modes).value();
    return folder_ / fmt::format("{:016x}.band", identity);
  }

  void compute_one(Index n) const {
    Communicator communicator;
    Reporter reporter;
    Scheduler alone(communicator, reporter, run_.parallelism, {1});
    CarrierBand band = inputs_.stored_bands.empty()
                           ? compute_band(inputs_.planned_bands[n], inputs_.pending.value(), run_.projection, alone)
                           : inputs_.stored_bands[n];
    if (skies_) compute_beta(*inputs_.maps, *skies_, band.setup, band.measurement.emplace(), alone);
    band.warnings.insert(band.warnings.end(), reporter.warnings().begin(), reporter.warnings().end());
    write_band_file(path_of(n), band);
  }

  const RunOptions& run_;
  Inputs& inputs_;
  const std::optional<ObservedSkies>& skies_;
  Path folder_;
  Digest common_;
};

}  // namespace

void check_scan_keys(const Settings& settings, const Inputs& inputs) {
  for (const char* key : {"slices", "simulate.count", "export.gamma", "products"}) {
    if (settings.is_changed(key))
      settings[key].reject("needs one pair of bases, but there are several bands; give carrier one frequency");
  }
  if (inputs.shapes.shapes.empty()) settings["shapes"].reject("is empty, and bands serve only shapes");
}

void run_scan(const Settings& settings, const RunOptions& run, Inputs& inputs, Scheduler& scheduler,
              const Stopwatch& watch) {
  Reporter& reporter = scheduler.reporter();
  const Setup& setup = inputs.setup.value();
  const std::optional<ObservedSkies> skies = inputs.maps ? observe(*inputs.maps, setup, scheduler) : std::nullopt;
  const Scan scan(settings, run, inputs, skies);
  std::vector<CarrierBand> bands = skies || inputs.stored_bands.empty() ? scan.compute(scheduler) : inputs.stored_bands;
  if (!scheduler.communicator().is_root()) return;
  for (CarrierBand& band : bands) {
    band.setup.fsky = setup.fsky;
    for (const std::string& warning : band.warnings)
      reporter.warn(fmt::format("the band at {:g} Mpc: {}", band.setup.primordial.carrier, warning));
  }

  CarrierBandForecaster forecaster(std::move(bands));
  const ShapeList& shapes = inputs.shapes;
  const FullForecast forecast =
      located(settings.file().string(), [&] { return forecaster.forecast(shapes.shapes, true, reporter); });
  check_table_grids(shapes.shapes, shapes.coarser, forecaster.fisher(), reporter);
  reporter.note(summarise(forecast.summary));
  const std::optional<Measurement> measurement = skies ? skies->measurement : inputs.measurement;
  MapSummary summary;
  if (measurement) {
    summary.peaks = find_peaks(forecast.summary, shapes.families);
    reporter.note(summarise(*measurement, summary, &forecast.summary));
  }
  write_result(run.output,
               {{},
                {},
                false,
                nullptr,
                &forecast,
                shapes,
                {},
                measurement ? &*measurement : nullptr,
                &summary,
                {settings.resolved(), inputs.files, scheduler.shares(), reporter.warnings(), watch.seconds()},
                &forecaster.bands()});
  reporter.note(summarise_end(run.output.string(), watch.seconds()));
  scan.remove_files();
  if (inputs.maps) remove_stored_skies(*inputs.maps);
}

}  // namespace modal::detail
