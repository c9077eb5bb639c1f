#include "pipeline/pipeline.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "bands/refinement.hpp"
#include "bands/template_fits.hpp"
#include "core/refuse.hpp"
#include "keys/basis_keys.hpp"
#include "pipeline/job_costs.hpp"
#include "pipeline/preflight.hpp"
#include "pipeline/run.hpp"
#include "pipeline/summary.hpp"
#include "shapes/shape_values.hpp"
#include "stores/result_file.hpp"

namespace modal::detail {
namespace {

/// A function has no text to compare, so the shapes' values are compared, to what different builds agree on.
void require_same_shapes(const Settings& settings, const Inputs& inputs, Communicator& communicator) {
  std::vector<double> mine;
  const TiltedTriangles triangles({{{0.0011, 0.013, 0.007}, {0.017, 0.019, 0.012}, {0.0173, 0.023, 0.0185}}}, 0.96,
                                  0.05);
  for (const Shape& shape : inputs.shapes.shapes) {
    for (const double value : triangles.values_of(shape, true)) mine.push_back(value);
  }
  std::vector<double> roots = mine;
  communicator.broadcast(roots);
  const auto is_close = [](double a, double b) { return std::abs(a - b) <= 1e-6 * (std::abs(a) + std::abs(b)); };
  if (!std::equal(mine.begin(), mine.end(), roots.begin(), roots.end(), is_close))
    refuse("{}: this rank's shapes differ from those of rank 0; all ranks must give the same",
           settings.file().string());
}

void require_same_input(const Settings& settings, const Inputs& inputs, Communicator& communicator) {
  if (communicator.size() == 1) return;
  const std::uint64_t mine = fingerprint(settings, inputs);
  std::uint64_t roots = mine;
  communicator.broadcast(roots);
  if (roots != mine) refuse("{}: this rank's input differs from that of rank 0", settings.file().string());
  require_same_shapes(settings, inputs, communicator);
}

/// The root's options hold for all, since ranks that differ on them would not meet at the same collectives.
std::vector<double> agree_on_run(RunOptions& run, Communicator& communicator, Reporter& reporter) {
  communicator.broadcast(run.projection);
  communicator.broadcast(run.shares);
  communicator.broadcast(run.measure_shares);
  if (run.shares.empty()) run.shares = work_shares(communicator, run.parallelism, run.measure_shares);
  if (communicator.size() > 1 && communicator.size() <= 16)
    reporter.note(fmt::format("shares of the work: {:.3f}", fmt::join(run.shares, ", ")));
  return run.shares;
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
  maps.simulations = forecaster.bands().front().measurement.value().simulations();
  if (forecast) {
    forecast->summary.estimate = estimate_of(*forecast, shapes.shapes, forecaster, reporter);
    maps.peaks = find_peaks(forecast->summary, shapes.families);
  }
  if (forecaster.bands().size() == 1 || !forecaster.templates().listed().empty())
    measure_templates(maps, forecaster, reporter);
  if (forecaster.bands().size() == 1) summarise_maps(maps, forecast, forecaster, reporter);
  const Estimate& estimate = forecast ? forecast->summary.estimate.value() : maps.templates;
  if (const double widening = std::hypot(1, worst_noise(estimate)) - 1; widening > 0.075) {
    reporter.warn(fmt::format(
        "{} simulations leave noise in the linear term that widens the error bars by {:.0f}%; raise maps.simulations",
        maps.simulations, 100 * widening));
  }
}

/// Draws the conclusions from the measured bands, and prints them. On the root. The forecast is null without shapes.
std::optional<MapSummary> conclude(const Inputs& inputs, const std::optional<ObservedSkies>& skies,
                                   FullForecast* forecast, Forecaster& forecaster, Reporter& reporter) {
  check_templates(forecaster, reporter);
  std::optional<MapSummary> maps = skies && !skies->data.empty() ? skies->summary : inputs.stored_maps;
  if (maps) estimate_fnl(*maps, forecast, inputs.shapes, forecaster, reporter);
  if (forecast) add_templates(*forecast, forecaster, reporter);
  if (forecast && !inputs.templates.empty()) reporter.note(summarise_templates(forecast->summary));
  if (maps) reporter.note(summarise(*maps, forecast ? &forecast->summary : nullptr));
  return maps;
}

/// Exports Gamma if that is asked for, and drops the matrices that are not among the products.
void keep_products(Projection& projection, const RunOptions& options) {
  if (options.raw_gamma) export_raw(*options.raw_gamma, projection.gamma);
  if (!options.products.gamma_prime) projection.gamma_prime = {};
  if (!options.products.gram) projection.gram = {};
  if (!options.products.gamma) projection.gamma = {};
}

/// Holds back the warnings about bases that are still on trial, and passes on no warning twice.
class TrialReporter final : public Reporter {
 public:
  explicit TrialReporter(Reporter& outer) : outer_(outer) {}

  void note(const std::string& message) override { outer_.note(message); }
  void progress(const std::string& stage, double fraction) override { outer_.progress(stage, fraction); }

  void warn(const std::string& message) override {
    if (held_) return held_->push_back(message);
    if (std::count(warnings().begin(), warnings().end(), message) > 0) return;
    Reporter::warn(message);
    outer_.warn(message);
  }

  void begin_trial() { held_.emplace(); }

  void end_trial(bool is_accepted) {
    const Names held = std::exchange(held_, std::nullopt).value_or(Names());
    for (Index n = 0; is_accepted && n < length(held); ++n) warn(held[n]);
  }

 private:
  Reporter& outer_;
  std::optional<Names> held_;
};

/// Returns the next plan to try, if the root's forecast asks for one. Collective.
std::optional<BasisPlan> next_plan(const Inputs& inputs, const FullForecast* forecast, Forecaster& forecaster,
                                   Communicator& communicator) {
  const BasisPlan& plan = inputs.plan.value();
  Shortfall shortfall =
      forecast ? shortfall_of(*forecast, inputs.shapes.shapes, plan, forecaster.fitter()) : Shortfall();
  communicator.broadcast(shortfall);
  return refined(plan, shortfall);
}

/// Checks that the job can be done, and says what it is. Collective.
void preflight(const Settings& settings, const RunOptions& options, const Inputs& inputs, Communicator& communicator,
               Reporter& reporter) {
  require_same_input(settings, inputs, communicator);
  check_resources(options, inputs, settings, communicator, reporter);
  if (communicator.is_root()) check_outputs(options, inputs, settings);
  describe_job(inputs, communicator, reporter);
}

}  // namespace

void run_pipeline(Settings& given, const Request& request, Communicator& communicator, Reporter& outer) {
  const Stopwatch watch;
  reset_timings();
  TrialReporter reporter(outer);
  RunOptions options = read_run_options(given, communicator.size());
  Inputs inputs = read_inputs(given, options.output, request.shape_makers, reporter);
  const bool is_automatic = inputs.plan && inputs.plan->is_automatic;
  std::optional<ObservedSkies> skies;
  // Each pass tries one plan. Only automatic bases take more than one.
  for (bool is_first_trial = true;; is_first_trial = false) {
    const Settings settings = inputs.plan ? with_plan(given, *inputs.plan) : given;
    set_up_bands(settings, inputs, reporter);
    if (is_first_trial && is_automatic)
      check_bands_ahead(*inputs.plan, inputs.bands.front().bases, inputs.transfer.value(), inputs.shapes.shapes);
    preflight(settings, options, inputs, communicator, reporter);
    if (request.dry_run) return describe_costs(given, options, inputs, communicator, reporter);
    request.before_work(options);
    Scheduler scheduler(communicator, reporter, options.parallelism, agree_on_run(options, communicator, reporter));
    Run run(settings, options, inputs, skies, scheduler);
    if (is_automatic) reporter.begin_trial();
    run.project();
    std::optional<FullForecast> forecast = forecast_shapes(settings, inputs, run.forecaster(), scheduler);
    FullForecast* const of_shapes = forecast ? &*forecast : nullptr;
    const std::optional<BasisPlan> next =
        is_automatic ? next_plan(inputs, of_shapes, run.forecaster(), communicator) : std::nullopt;
    reporter.end_trial(!next);
    if (next) {
      inputs.plan = next;
      reporter.note(fmt::format("bases: trying {}", fmt::join(chosen_keys(given, *next), " ")));
      if (communicator.is_root()) run.remove_checkpoint();
      continue;
    }
    if (forecast) reporter.note(summarise(forecast->summary));
    if (forecast && is_automatic) report_choice(chosen_keys(given, inputs.plan.value()), forecast->summary, reporter);

    if (inputs.maps) write_simulations(*inputs.maps, inputs.bands, inputs.shapes, of_shapes, scheduler);
    run.measure(of_shapes);
    if (!communicator.is_root()) return;
    const std::optional<MapSummary> maps = conclude(inputs, skies, of_shapes, run.forecaster(), reporter);

    keep_products(inputs.bands.front().matrices.projection, options);
    const Provenance provenance{settings.resolved(), inputs.files, scheduler.shares(), reporter.warnings(),
                                watch.seconds()};
    write_result(options.output, {inputs.bands, options.products.tables, forecast, inputs.shapes, inputs.slices,
                                  inputs.templates, maps, inputs.arrays, provenance});
    reporter.note(summarise_end(options.output.string(), watch.seconds()));
    run.remove_checkpoint();
    if (inputs.maps) remove_stored_skies(*inputs.maps);
    return;
  }
}

}  // namespace modal::detail
