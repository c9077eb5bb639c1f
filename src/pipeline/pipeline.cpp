#include "pipeline/pipeline.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/refuse.hpp"
#include "forecast/convergence.hpp"
#include "pipeline/preflight.hpp"
#include "pipeline/projection.hpp"
#include "pipeline/scan.hpp"
#include "pipeline/summary.hpp"
#include "projection/driver.hpp"
#include "stores/checkpoint_file.hpp"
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

/// What a run finds beside its matrices, on the root.
struct Findings {
  std::optional<FullForecast> forecast;
  std::optional<Measurement> measurement;
  std::optional<MapSummary> map_summary;
};

/// Forecasts, simulates and estimates. Collective.
Findings use_matrices(const Settings& settings, Inputs& inputs, const Problem& problem, const Matrices& matrices,
                      Scheduler& scheduler) {
  Reporter& reporter = scheduler.reporter();
  const Projection& projection = matrices.projection;
  if (projection.method != Method::automatic) reporter.note(summarise(projection, problem.size.late_modes));
  Findings found{{}, std::move(inputs.measurement), {}};
  if (!inputs.setup) return found;
  const Setup& setup = *inputs.setup;
  std::optional<Forecaster> forecaster;
  if (matrices.inverse) {
    forecaster.emplace(ProjectedSetup{setup, problem, projection.gamma_prime, projection.gram, *matrices.inverse},
                       scheduler.parallelism());
  }
  if (forecaster && !inputs.shapes.shapes.empty()) {
    found.forecast = located(settings.file().string(), [&] {
      return forecaster->forecast_in_full(inputs.shapes.shapes, inputs.slices, reporter);
    });
    check_table_grids(inputs.shapes.shapes, inputs.shapes.coarser, forecaster->fisher(), reporter);
    reporter.note(summarise(found.forecast->summary));
  }
  Forecast* forecast = found.forecast ? &found.forecast->summary : nullptr;
  if (inputs.maps) {
    write_simulations(*inputs.maps, setup, inputs.tables, inputs.shapes,
                      forecast ? forecast->late_coefficients : Array(), scheduler);
    if (const std::optional<ObservedSkies> skies = observe(*inputs.maps, setup, scheduler))
      compute_beta(*inputs.maps, *skies, setup, found.measurement.emplace(skies->measurement), scheduler);
  }
  if (!forecaster || !found.measurement) return found;
  if (forecast) {
    forecast->estimate = estimate_amplitudes(*found.measurement, forecast->late_coefficients, forecast->fisher,
                                             setup.fsky, forecaster->lensing_beta(reporter));
  }
  found.map_summary = summarise_maps(*found.measurement, *forecaster, forecast, inputs.shapes.families, reporter);
  reporter.note(summarise(*found.measurement, *found.map_summary, forecast));
  return found;
}

/// Runs on the root.
void write_outputs(const Settings& settings, const RunOptions& run, const Inputs& inputs, Projection& projection,
                   const Findings& found, Scheduler& scheduler, const Stopwatch& watch) {
  Reporter& reporter = scheduler.reporter();
  if (run.raw_gamma) export_raw(*run.raw_gamma, projection.gamma);
  if (!run.products.gamma_prime) projection.gamma_prime = {};
  if (!run.products.gram) projection.gram = {};
  if (!run.products.gamma) projection.gamma = {};
  write_result(run.output,
               {projection,
                inputs.tables,
                run.products.tables,
                inputs.setup ? &*inputs.setup : nullptr,
                found.forecast ? &*found.forecast : nullptr,
                inputs.shapes,
                inputs.slices,
                found.measurement ? &*found.measurement : nullptr,
                found.map_summary ? &*found.map_summary : nullptr,
                {settings.resolved(), inputs.files, scheduler.shares(), reporter.warnings(), watch.seconds()}});
  reporter.note(summarise_end(run.output.string(), watch.seconds()));
}

}  // namespace

void run_pipeline(Settings& settings, const Request& request, Communicator& communicator, Reporter& reporter) {
  const Stopwatch watch;
  reset_timings();
  RunOptions run = read_run_options(settings, communicator.size());
  Inputs inputs = read_inputs(settings, run.output, request.shape_makers, reporter);
  if (inputs.has_bands()) check_scan_keys(settings, inputs);
  require_same_input(settings, inputs, communicator);
  check_resources(run, inputs, settings, communicator, reporter);
  if (communicator.is_root()) check_outputs(run, inputs, settings);
  describe_job(inputs, communicator, reporter);
  if (request.dry_run) return describe_costs(run, inputs, communicator, reporter);

  request.before_work(run);
  Scheduler scheduler(communicator, reporter, run.parallelism, agree_on_run(run, communicator));
  if (communicator.size() > 1 && communicator.size() <= 16) {
    reporter.note(fmt::format("shares of the work: {:.3f}", fmt::join(scheduler.shares(), ", ")));
  }
  if (inputs.has_bands()) return run_scan(settings, run, inputs, scheduler, watch);
  CheckpointFile checkpoint(
      run.checkpoint(), [&] { return fingerprint(settings, inputs); }, reporter);
  scheduler.use_checkpoints(checkpoint, run.checkpoint_seconds);

  if (inputs.setup)
    inputs.tables = complete_setup(*inputs.setup, inputs.pending ? &*inputs.pending : nullptr, scheduler);
  inputs.pending.reset();
  const Problem problem =
      inputs.setup ? problem_of(*inputs.setup, inputs.tables)
                   : gamma_problem(inputs.tables, inputs.size.lmin, inputs.size.lmax, run.projection.integrator);
  Matrices matrices;
  if (!inputs.stored) {
    matrices = compute_matrices(problem, run.projection, scheduler);
  } else if (communicator.is_root()) {
    matrices.projection = std::move(*inputs.stored);
    solve_for_gamma(matrices);
  }
  const Findings found = use_matrices(settings, inputs, problem, matrices, scheduler);
  if (!communicator.is_root()) return;
  write_outputs(settings, run, inputs, matrices.projection, found, scheduler, watch);
  checkpoint.remove();
  if (inputs.maps) remove_stored_skies(*inputs.maps);
}

}  // namespace modal::detail
