#include <fmt/format.h>

#include <algorithm>

#include "bands/band.hpp"
#include "core/digest.hpp"
#include "cosmology/carrier.hpp"
#include "forecast/convergence.hpp"
#include "parallel/signals.hpp"
#include "pipeline/run.hpp"
#include "projection/driver.hpp"
#include "stores/band_group.hpp"

namespace modal::detail {
namespace {

CarrierBand compute_band(const BandBases& whole, const PendingProjection& pending, Options options, Scheduler& alone) {
  BandBases bases = cut_at(whole, highest_multipole_seen(whole));
  options.gamma_prime = options.gram = options.gamma = true;
  if (bases.rules().terms_cancel && options.method != Method::direct && options.weight == Weight::exact) {
    // The columns of Gamma' cancel, so their own errors say little. That of their sum lowers the captured fraction.
    options.method = Method::separable;
    options.tolerance = 0.5;
  }
  const Tables tables = complete_bases(bases, &pending, alone);
  const Problem problem = problem_of(bases, tables);
  const Matrices matrices = compute_matrices(problem, options, alone);
  const Projection& projection = matrices.projection;
  return band_of({bases, problem, projection.gamma_prime, projection.gram, matrices.inverse.value()}, whole,
                 projection.gamma, alone.parallelism(), alone.reporter());
}

/// Each band is in a file that is named by a digest of all that it is made from.
class Bands final : public Bases {
 public:
  explicit Bands(Run& run)
      : run_(run),
        inputs_(run.inputs),
        reporter_(run.scheduler.reporter()),
        store_{run.options.output.string() + ".bands", band_codec(run.inputs.experiment)} {}

  /// The skies come first, so that each band can sum their beta while its rank has it.
  void project() override {
    const double fsky = inputs_.bases.value().experiment->fsky;
    common_.add(std::array{fingerprint(run_.settings, inputs_)}).add(std::array{fsky});
    if (const std::optional<ObservedSkies>& skies = run_.skies()) common_.add(skies->data).add(skies->simulations);
    const bool is_new = run_.skies() || inputs_.stored_bands.empty();
    if (is_new) compute(missing_bands());
    if (!run_.scheduler.communicator().is_root()) return;
    std::vector<CarrierBand> bands = is_new ? read_bands() : inputs_.stored_bands;
    for (CarrierBand& band : bands) {
      for (const std::string& warning : band.warnings)
        reporter_.warn(band.bases.rules().terms_cancel
                           ? "the band of powers: " + warning
                           : fmt::format("the band at {:g} Mpc: {}", band.bases.carrier(), warning));
    }
    forecaster_.emplace(std::move(bands), run_.options.parallelism);
  }

  FullForecast forecast() override {
    const ShapeList& shapes = inputs_.shapes;
    FullForecast full = forecaster_.value().forecast(shapes.shapes, true, reporter_);
    check_table_grids(shapes.shapes, shapes.coarser, forecaster_.value().fisher(), reporter_);
    return full;
  }

  void measure(Measurement& /*measurement*/, const Forecast* /*forecast*/) override { run_.finish_observing(); }

  /// The forecast has its amplitudes from the bands' own beta.
  MapSummary estimate(const Measurement& /*measurement*/, Forecast* forecast) override {
    MapSummary summary;
    summary.peaks = find_peaks(*forecast, inputs_.shapes.families);
    return summary;
  }

  StoredBases to_store() override { return {nullptr, inputs_.tables, false, nullptr, &forecaster_.value().bands()}; }

  void remove_checkpoint() override {
    for (Index n = 0; n < count(); ++n) store_.remove({digest_of(n)});
  }

 private:
  Index count() const { return inputs_.band_count(); }

  std::uint64_t digest_of(Index n) const {
    const BandBases& band = *inputs_.band_bases()[n];
    Digest digest(common_);
    digest.add(std::array{band.carrier()}).add(band.primordial_modes);
    if (band.kmax < inputs_.bases.value().kmax) digest.add(std::array{band.kmax});
    if (band.rules().terms_cancel) digest.add(band.primordial.points);
    return digest.value();
  }

  std::vector<Index> missing_bands() const {
    Communicator& communicator = run_.scheduler.communicator();
    std::vector<Index> missing;
    for (Index n = 0; communicator.is_root() && n < count(); ++n) {
      if (!store_.find(digest_of(n))) missing.push_back(n);
    }
    communicator.broadcast(missing);
    if (length(missing) < count())
      reporter_.note(fmt::format("bands: resuming with {} of {} from {}", count() - length(missing), count(),
                                 store_.folder.string()));
    return missing;
  }

  void compute(std::vector<Index> bands) {
    // The cost grows with the frequency, and ranks take runs of tasks, so each run gets bands from all over.
    const Index ranks = run_.scheduler.communicator().size();
    std::stable_sort(bands.begin(), bands.end(), [=](Index a, Index b) { return a % ranks < b % ranks; });
    try {
      run_.scheduler.run_tasks(fmt::format("{} bands", bands.size()), length(bands),
                               [&](Index task) { compute_one(bands[task]); });
    } catch (const std::runtime_error&) {
      if (!stop_was_asked()) throw;
      throw std::runtime_error("stopped by a signal; run the same input again to resume from the finished bands");
    }
  }

  void compute_one(Index n) {
    Communicator communicator;
    Reporter reporter;
    Scheduler alone(communicator, reporter, run_.options.parallelism, {1});
    CarrierBand band = inputs_.stored_bands.empty() ? compute_band(inputs_.planned_bands[n], inputs_.pending.value(),
                                                                   run_.options.projection, alone)
                                                    : inputs_.stored_bands[n];
    if (const std::optional<ObservedSkies>& skies = run_.skies())
      band.measurement = measure_band(n, band, *skies, alone);
    band.warnings.insert(band.warnings.end(), reporter.warnings().begin(), reporter.warnings().end());
    store_.put(digest_of(n), band);
  }

  /// Pairs of simulations would cost each band as much again, so sigma comes from their plain scatter.
  Measurement measure_band(Index n, const CarrierBand& band, const ObservedSkies& skies, Scheduler& alone) {
    Array gram;
    Candidates candidates;
    if (skies.maker) {
      Options options;
      options.gamma_prime = options.gamma = false;
      options.method = Method::separable;
      gram = compute_matrices(late_side_of(band.bases, band.bases.lmax()), options, alone).projection.gram;
      candidates = candidates_for_probes(band, gram, pieces()[n]);
    }
    Measurement measurement;
    measurement.calibration = calibrate(*inputs_.maps, skies, band.bases, candidates, gram, false, alone);
    compute_beta(*inputs_.maps, skies, band.bases, measurement, false, alone);
    return measurement;
  }

  const std::vector<BandPieces>& pieces() {
    Reporter silent;
    if (pieces_.empty())
      pieces_ =
          BandFitter(inputs_.band_bases(), can_sum(inputs_.stored_bands)).fit(inputs_.shapes.shapes, silent).pieces;
    return pieces_;
  }

  std::vector<CarrierBand> read_bands() const {
    std::vector<CarrierBand> bands;
    for (Index n = 0; n < count(); ++n) {
      bands.push_back(store_.get(digest_of(n)));
    }
    return bands;
  }

  Run& run_;
  Inputs& inputs_;
  Reporter& reporter_;
  Store<CarrierBand> store_;
  Digest common_;
  std::vector<BandPieces> pieces_;
  std::optional<CarrierBandForecaster> forecaster_;
};

}  // namespace

std::unique_ptr<Bases> bases_of_bands(Run& run) { return std::make_unique<Bands>(run); }

}  // namespace modal::detail
