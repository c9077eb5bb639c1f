#include "pipeline/pipeline.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/refuse.hpp"
#include "keys/automatic_bases.hpp"
#include "pipeline/preflight.hpp"
#include "pipeline/run.hpp"
#include "pipeline/summary.hpp"
#include "stores/result_file.hpp"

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

/// Returns the forecast on the root, if there are shapes.
std::optional<FullForecast> forecast_shapes(const Settings& settings, const Inputs& inputs, Forecaster& forecaster,
                                            Scheduler& scheduler) {
  if (inputs.shapes.shapes.empty() || !scheduler.communicator().is_root()) return std::nullopt;
  const Region region("forecast");
  return located(settings.file().string(), [&] {
    FullForecast forecast = forecaster.forecast(inputs.shapes, true, scheduler.reporter());
    forecaster.add_details(forecast, inputs.slices);
    return forecast;
  });
}

/// Adds the estimate to the forecast, which is null without shapes, and completes the summary of the maps.
void estimate_fnl(MapSummary& maps, FullForecast* forecast, const ShapeList& shapes, Forecaster& forecaster,
                  Reporter& reporter) {
  if (forecast) {
    add_estimate(*forecast, shapes.shapes, forecaster, reporter);
    maps.peaks = find_peaks(forecast->summary, shapes.families);
  }
  if (forecaster.bands().size() == 1) summarise_maps(maps, forecast, forecaster, reporter);
  reporter.note(summarise(maps, forecast ? &forecast->summary : nullptr));
}

/// Exports Gamma if that is asked for, and drops the matrices that are not among the products.
void keep_products(Projection& projection, const RunOptions& options) {
  if (options.raw_gamma) export_raw(*options.raw_gamma, projection.gamma);
  if (!options.products.gamma_prime) projection.gamma_prime = {};
  if (!options.products.gram) projection.gram = {};
  if (!options.products.gamma) projection.gamma = {};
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
bool finds_finer_bases(const Settings& settings, const Inputs& inputs, const std::optional<FullForecast>& forecast,
                       ChosenKeys& chosen, Scheduler& scheduler) {
  Communicator& communicator = scheduler.communicator();
  bool is_found = forecast && refine_bases(forecast->summary, settings, inputs, chosen);
  communicator.broadcast(is_found);
  std::string text;
  for (const auto& [key, value] : chosen) text += fmt::format("{}={} ", key, value);
  communicator.broadcast(text);
  chosen.clear();
  for (const std::string_view entry : split(text, " ")) {
    if (const std::size_t equals = entry.find('='); equals != std::string_view::npos)
      chosen[std::string(entry.substr(0, equals))] = entry.substr(equals + 1);
  }
  if (is_found) scheduler.reporter().note("bases: trying " + text);
  return is_found;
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
  std::optional<ObservedSkies> skies;
  Run run(settings, options, inputs, skies, scheduler);
  run.project();
  std::optional<FullForecast> forecast = forecast_shapes(settings, inputs, run.forecaster(), scheduler);
  if (chosen && finds_finer_bases(settings, inputs, forecast, *chosen, scheduler)) {
    if (communicator.is_root()) run.remove_checkpoint();
    return false;
  }
  reporter.accept();
  if (forecast) reporter.note(summarise(forecast->summary));
  if (chosen && forecast) report_chosen(forecast->summary, *chosen, reporter);

  FullForecast* const of_shapes = forecast ? &*forecast : nullptr;
  if (inputs.maps) write_simulations(*inputs.maps, inputs.bands, inputs.shapes, of_shapes, scheduler);
  run.measure(of_shapes);
  if (!communicator.is_root()) return true;
  std::optional<MapSummary> maps = skies ? skies->summary : inputs.stored_maps;
  if (maps) estimate_fnl(*maps, of_shapes, inputs.shapes, run.forecaster(), reporter);

  keep_products(inputs.bands.front().matrices.projection, options);
  const Provenance provenance{settings.resolved(), inputs.files, scheduler.shares(), reporter.warnings(),
                              watch.seconds()};
  write_result(options.output, {inputs.bands, options.products.tables, forecast, inputs.shapes, inputs.slices, maps,
                                inputs.arrays, provenance});
  reporter.note(summarise_end(options.output.string(), watch.seconds()));
  run.remove_checkpoint();
  if (inputs.maps) remove_stored_skies(*inputs.maps);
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
