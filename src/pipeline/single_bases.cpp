#include "bands/band.hpp"
#include "forecast/convergence.hpp"
#include "pipeline/run.hpp"
#include "pipeline/summary.hpp"
#include "projection/driver.hpp"
#include "stores/checkpoint_file.hpp"

namespace modal::detail {
namespace {

class OnePair final : public Bases {
 public:
  explicit OnePair(Run& run)
      : run_(run),
        inputs_(run.inputs),
        reporter_(run.scheduler.reporter()),
        checkpoint_(
            run.options.checkpoint(), [&run] { return fingerprint(run.settings, run.inputs); }, reporter_) {
    run.scheduler.use_checkpoints(checkpoint_, run.options.checkpoint_seconds);
  }

  void project() override {
    problem_ = make_problem();
    if (!inputs_.stored) {
      matrices_ = compute_matrices(problem_, run_.options.projection, run_.scheduler);
    } else if (run_.scheduler.communicator().is_root()) {
      matrices_.projection = std::move(*inputs_.stored);
      solve_for_gamma(matrices_);
    }
    if (matrices_.projection.method != Method::automatic)
      reporter_.note(summarise(matrices_.projection, problem_.size.late_modes));
  }

  FullForecast forecast() override {
    const ShapeList& shapes = inputs_.shapes;
    FullForecast full = forecaster().forecast_in_full(shapes.shapes, inputs_.slices, reporter_);
    check_table_grids(shapes.shapes, shapes.coarser, forecaster().fisher(), reporter_);
    return full;
  }

  void measure(Measurement& measurement, const Forecast* forecast) override {
    const ObservedSkies& skies = run_.skies().value();
    const bool has_probes = run_.scheduler.communicator().is_root() && (skies.maker || !skies.simulations.empty());
    const Candidates candidates =
        has_probes ? candidates_for_probes(forecast, inputs_.shapes.shapes, forecaster(), reporter_) : Candidates();
    measurement.calibration = calibrate(*inputs_.maps, skies, inputs_.bases.value(), candidates,
                                        matrices_.projection.gram, true, run_.scheduler);
    run_.finish_observing();
    compute_beta(*inputs_.maps, skies, inputs_.bases.value(), measurement, true, run_.scheduler);
  }

  MapSummary estimate(const Measurement& measurement, Forecast* forecast) override {
    if (forecast) {
      add_estimate(*forecast, inputs_.shapes.shapes, measurement, forecaster(), reporter_);
      remark_on_estimate(*forecast, measurement, forecaster().late_terms(), reporter_);
    }
    return summarise_maps(measurement, forecaster(), forecast, inputs_.shapes.families, reporter_);
  }

  StoredBases to_store() override {
    Projection& projection = matrices_.projection;
    const Products& products = run_.options.products;
    if (run_.options.raw_gamma) export_raw(*run_.options.raw_gamma, projection.gamma);
    if (!products.gamma_prime) projection.gamma_prime = {};
    if (!products.gram) projection.gram = {};
    if (!products.gamma) projection.gamma = {};
    return {&projection, inputs_.tables, products.tables, inputs_.bases ? &*inputs_.bases : nullptr, nullptr};
  }

  void remove_checkpoint() override { checkpoint_.remove(); }

 private:
  Problem make_problem() {
    if (!inputs_.bases)
      return gamma_problem(inputs_.tables, inputs_.size.lmin, inputs_.size.lmax, run_.options.projection.integrator);
    inputs_.tables = complete_bases(*inputs_.bases, inputs_.pending ? &*inputs_.pending : nullptr, run_.scheduler);
    inputs_.pending.reset();
    return problem_of(*inputs_.bases, inputs_.tables);
  }

  Forecaster& forecaster() {
    const Projection& projection = matrices_.projection;
    if (forecaster_) return *forecaster_;
    return forecaster_.emplace(ProjectedBases{inputs_.bases.value(), problem_, projection.gamma_prime, projection.gram,
                                              matrices_.inverse.value()},
                               run_.options.parallelism);
  }

  Run& run_;
  Inputs& inputs_;
  Reporter& reporter_;
  CheckpointFile checkpoint_;
  Problem problem_;
  Matrices matrices_;
  std::optional<Forecaster> forecaster_;
};

}  // namespace

std::unique_ptr<Bases> one_pair_of_bases(Run& run) { return std::make_unique<OnePair>(run); }

}  // namespace modal::detail
