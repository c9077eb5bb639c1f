#include "pipeline/pipeline.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/refuse.hpp"
#include "keys/automatic_bases.hpp"
#include "pipeline/preflight.hpp"
#include "pipeline/run.hpp"
#include "pipeline/summary.hpp"

namespace modal::detail {
namespace {

void require_same_input(const Settings& settings, const Inputs& inputs, Communicator& communicator) {
  if (communicator.size() == 1) return;
  const std::uint64_t mine = fingerprint(settings, inputs);
  std::uint64_t roots = mine;
  communicator.broadcast(roots);
  if (roots != mine) refuse("{}: this rank's input differs from that of rank 0", settings.file().string());
}

/// The root's options hold for all, since ranks that differ on them would not meet at the same collectives.
std::vector<double> agree_on_run(RunOptions& run, Communicator& communicator) {
  communicator.broadcast(run.projection);
  communicator.broadcast(run.shares);
  communicator.broadcast(run.measure_shares);
  return run.shares.empty() ? work_shares(communicator, run.parallelism, run.measure_shares) : run.shares;
}

/// On the root, if there are shapes.
std::optional<FullForecast> forecast_shapes(Run& run, Bases& all_bases) {
  if (run.inputs.shapes.shapes.empty() || !run.scheduler.communicator().is_root()) return std::nullopt;
  return located(run.settings.file().string(), [&] { return all_bases.forecast(); });
}

void simulate_skies(Run& run, const std::optional<FullForecast>& forecast) {
  const Inputs& inputs = run.inputs;
  if (!inputs.maps) return;
  write_simulations(*inputs.maps, inputs.bases.value(), inputs.tables, inputs.shapes,
                    forecast ? forecast->pieces : std::vector<LatePiece>(), run.scheduler);
}

/// Of the run's maps, or else those of a reused result. Collective.
std::optional<Measurement> measure_skies(Run& run, Bases& all_bases, const std::optional<FullForecast>& forecast) {
  if (!run.skies()) return std::move(run.inputs.measurement);
  Measurement measurement = run.skies()->measurement;
  all_bases.measure(measurement, forecast ? &forecast->summary : nullptr);
  return measurement;
}

MapSummary estimate_fnl(Run& run, Bases& all_bases, const Measurement& measurement,
                        std::optional<FullForecast>& forecast) {
  Forecast* of_shapes = forecast ? &forecast->summary : nullptr;
  MapSummary summary = all_bases.estimate(measurement, of_shapes);
  run.scheduler.reporter().note(summarise(measurement, summary, of_shapes));
  return summary;
}

/// Keeps the warnings about bases that are still on trial from the user.
class TrialReporter final : public Reporter {
 public:
  TrialReporter(Reporter& outer, bool is_on_trial) : outer_(outer), is_on_trial_(is_on_trial) {}

  void note(const std::string& message) override { outer_.note(message); }
  void progress(const std::string& stage, double fraction) override { outer_.progress(stage, fraction); }
  void warn(const std::string& message) override {
    Reporter::warn(message);
    if (!is_on_trial_) outer_.warn(message);
  }

  void accept() {
    if (!std::exchange(is_on_trial_, false)) return;
    for (const std::string& message : warnings()) outer_.warn(message);
  }

 private:
  Reporter& outer_;
  bool is_on_trial_;
};

/// Whether the root has found better keys, which all ranks then have. Collective.
bool finds_finer_bases(const Run& run, const std::optional<FullForecast>& forecast, ChosenKeys& chosen) {
  Communicator& communicator = run.scheduler.communicator();
  bool is_found = forecast && refine_bases(forecast->summary, run.settings, run.inputs, chosen);
  communicator.broadcast(is_found);
  std::string text;
  for (const auto& [key, value] : chosen) text += fmt::format("{}={} ", key, value);
  communicator.broadcast(text);
  chosen.clear();
  for (const std::string_view entry : split(text, " ")) {
    if (const std::size_t equals = entry.find('='); equals != std::string_view::npos)
      chosen[std::string(entry.substr(0, equals))] = entry.substr(equals + 1);
  }
  if (is_found) run.scheduler.reporter().note("bases: trying " + text);
  return is_found;
}

/// From the forecast to the result file.
void measure_and_write(Run& run, Bases& all_bases, std::optional<FullForecast>& forecast, const Stopwatch& watch) {
  const Inputs& inputs = run.inputs;
  Reporter& reporter = run.scheduler.reporter();
  simulate_skies(run, forecast);
  const std::optional<Measurement> measurement = measure_skies(run, all_bases, forecast);
  if (!run.scheduler.communicator().is_root()) return;
  const MapSummary summary = measurement ? estimate_fnl(run, all_bases, *measurement, forecast) : MapSummary();
  write_result(run.options.output,
               {all_bases.to_store(),
                forecast,
                inputs.shapes,
                inputs.slices,
                measurement,
                summary,
                inputs.arrays,
                {run.settings.resolved(), inputs.files, run.scheduler.shares(), reporter.warnings(), watch.seconds()}});
  reporter.note(summarise_end(run.options.output.string(), watch.seconds()));
  all_bases.remove_checkpoint();
  if (inputs.maps) remove_stored_skies(*inputs.maps);
}

/// One run from the keys to the result. With `chosen` it ends after the forecast if that asks for finer bases, and
/// returns false.
bool try_run(Settings& settings, const Request& request, Communicator& communicator, Reporter& outer,
             const Stopwatch& watch, ChosenKeys* chosen) {
  TrialReporter reporter(outer, chosen != nullptr && !request.dry_run);
  RunOptions options = read_run_options(settings, communicator.size());
  Inputs inputs = read_inputs(settings, options.output, request.shape_makers, reporter);
  require_same_input(settings, inputs, communicator);
  check_resources(options, inputs, settings, communicator, reporter);
  if (communicator.is_root()) check_outputs(options, inputs, settings);
  describe_job(inputs, communicator, reporter);
  if (request.dry_run) {
    describe_costs(options, inputs, communicator, reporter);
    return true;
  }

  request.before_work(options);
  Scheduler scheduler(communicator, reporter, options.parallelism, agree_on_run(options, communicator));
  if (communicator.size() > 1 && communicator.size() <= 16) {
    reporter.note(fmt::format("shares of the work: {:.3f}", fmt::join(scheduler.shares(), ", ")));
  }
  Run run(settings, options, inputs, scheduler);
  const std::unique_ptr<Bases> all_bases = inputs.has_bands() ? bases_of_bands(run) : one_pair_of_bases(run);
  all_bases->project();
  std::optional<FullForecast> forecast = forecast_shapes(run, *all_bases);
  if (chosen && finds_finer_bases(run, forecast, *chosen)) {
    if (communicator.is_root()) all_bases->remove_checkpoint();
    return false;
  }
  reporter.accept();
  if (forecast) reporter.note(summarise(forecast->summary));
  if (chosen && forecast) report_chosen(forecast->summary, *chosen, reporter);
  measure_and_write(run, *all_bases, forecast, watch);
  return true;
}

}  // namespace

void run_pipeline(Settings& settings, const Request& request, Communicator& communicator, Reporter& reporter) {
  const Stopwatch watch;
  reset_timings();
  if (!refines_bases(settings)) {
    try_run(settings, request, communicator, reporter, watch, nullptr);
    return;
  }
  for (ChosenKeys chosen;;) {
    Settings trial = with_chosen(settings, chosen);
    if (try_run(trial, request, communicator, reporter, watch, &chosen)) return;
  }
}

}  // namespace modal::detail
