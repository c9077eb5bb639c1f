#include "pipeline/run.hpp"

#include <algorithm>

#include "core/refuse.hpp"
#include "numerics/linear_algebra.hpp"
#include "parallel/signals.hpp"
#include "pipeline/summary.hpp"
#include "shapes/templates.hpp"
#include "stores/result_groups.hpp"

namespace modal::detail {

namespace {

/// Keeps a band's warnings and drops its notes. It shows the progress of those steps of the band that take long.
class BandReporter final : public Reporter {
 public:
  BandReporter(Reporter& outer, Index band) : outer_(outer), band_(band) {}

  void progress(const std::string& stage, double fraction) override {
    constexpr double patience = 10;
    if (std::exchange(stage_, stage) != stage) since_start_ = {};
    if (since_start_.seconds() > patience) outer_.progress(fmt::format("band {}, {}", band_, stage), fraction);
  }

 private:
  Reporter& outer_;
  Index band_;
  std::string stage_;
  Stopwatch since_start_;
};

}  // namespace

Run::Run(const Settings& settings, const RunOptions& options, Inputs& inputs, std::optional<ObservedSkies>& skies,
         Scheduler& scheduler)
    : settings_(settings),
      options_(options),
      inputs_(inputs),
      skies_(skies),
      scheduler_(scheduler),
      forecaster_(inputs.bands, inputs.templates, options.parallelism),
      checkpoint_(
          options.checkpoint(), [this] { return fingerprint(settings_, inputs_); }, scheduler.reporter()),
      band_store_{options.output.string() + ".bands", band_codec(inputs.experiment)} {
  if (inputs.bands.size() > 1) observe_skies();
}

void Run::observe_skies() {
  if (!skies_ && inputs_.maps) skies_ = observe(*inputs_.maps, inputs_.bands, scheduler_);
}

const BandPieces& Run::pieces_in(Index band) {
  Reporter silent;
  if (pieces_.empty())
    pieces_ = located(settings_.file().string(), [&] {
                return forecaster_.fitter().fit(inputs_.shapes.shapes, silent);
              }).pieces;
  return pieces_[band];
}

/// Returns the coefficients of the shapes that the sampled method must serve in a band, if it may be used there.
Array Run::shapes_to_sample(Index band) {
  const Method method = options_.projection.method;
  const bool may_sample =
      method == Method::sampled || (method == Method::automatic && inputs_.bands[band].bases.rules().is_default);
  return may_sample && !inputs_.shapes.shapes.empty() ? pieces_in(band).coefficients : Array();
}

void Run::project() { inputs_.bands.size() == 1 ? project_only_band(inputs_.bands.front()) : project_each_band(); }

void Run::project_only_band(Band& band) {
  scheduler_.use_checkpoints(checkpoint_, options_.checkpoint_seconds);
  if (inputs_.plan) project_bases(band, inputs_.transfer.value(), scheduler_);
  if (inputs_.plan && !inputs_.plan->is_automatic) inputs_.transfer.reset();
  if (inputs_.is_stored) {
    tabulate(band);
    if (scheduler_.communicator().is_root()) solve_for_gamma(band.matrices);
  } else {
    band.matrices = compute_matrices(band.tables->problem, options_.projection, scheduler_,
                                     scheduler_.communicator().is_root() ? shapes_to_sample(0) : Array());
  }
  if (band.matrices.projection.method != Method::automatic)
    scheduler_.reporter().note(summarise(band.matrices.projection, band.tables->problem.size.late_modes));
}

/// Each band's file is named by a digest of all that the band is made from.
std::vector<std::uint64_t> Run::digests_of_bands() const {
  Digest common;
  common.add(std::array{fingerprint(settings_, inputs_)}).add(std::array{inputs_.experiment->fsky});
  if (skies_) common.add(skies_->data).add(skies_->twins.empty() ? skies_->simulations : skies_->twins);
  for (const LateTemplate& one : inputs_.templates) {
    if (one.is_map()) common.add(one.name).add(one.digest);
  }
  std::vector<std::uint64_t> digests;
  for (const BandBases* band : bases_of(inputs_.bands)) {
    Digest digest(common);
    digest.add(std::array{band->carrier()}).add(band->primordial_modes);
    if (band->kmax < inputs_.bands.front().bases.kmax) digest.add(std::array{band->kmax});
    if (band->primordial.family == Family::powers) digest.add(band->primordial.points);
    digests.push_back(digest.value());
  }
  return digests;
}

void Run::project_each_band() {
  Communicator& communicator = scheduler_.communicator();
  std::vector<Band>& bands = inputs_.bands;
  if (!inputs_.is_stored || skies_) {
    earlier_digests_.insert(earlier_digests_.begin(), band_digests_.begin(), band_digests_.end());
    band_digests_ = digests_of_bands();
    std::vector<Index> missing = missing_from(band_store_, band_digests_, "bands", scheduler_);
    // The cost grows with the frequency, and ranks take runs of tasks, so each run gets bands from all over.
    const Index ranks = communicator.size();
    std::stable_sort(missing.begin(), missing.end(), [=](Index a, Index b) { return a % ranks < b % ranks; });
    try {
      scheduler_.run_tasks(fmt::format("{} bands", missing.size()), length(missing),
                           [&](Index task) { compute_band(missing[task]); });
    } catch (const std::runtime_error&) {
      if (!stop_was_asked()) throw;
      throw std::runtime_error("stopped by a signal; run the same input again to resume from the finished bands");
    }
    for (Index n = 0; communicator.is_root() && n < length(bands); ++n) bands[n] = band_store_.get(band_digests_[n]);
  }
  for (Band& band : bands) {
    communicator.broadcast(band.bases.late_basis);
    const double carrier = band.bases.carrier();
    const std::string name = band.bases.rules().terms_cancel ? "of powers" : fmt::format("at {:g} Mpc", carrier);
    for (const std::string& warning : band.warnings)
      scheduler_.reporter().warn(fmt::format("the band {}: {}", name, warning));
  }
}

/// Computes and measures one band on this rank alone, and puts it into the store.
void Run::compute_band(Index number) {
  BandReporter reporter(scheduler_.reporter(), number);
  Scheduler alone(options_.parallelism, &reporter);
  Band band = earlier_digests_.empty() ? inputs_.bands[number] : band_store_.get(earlier_digests_[number]);
  if (!band.summary)
    compute_summary(band, inputs_.transfer.value(), options_.projection, shapes_to_sample(number), alone);
  Array gram;
  Candidates candidates;
  if (skies_ && skies_->has_response && skies_->round.is_first()) {
    // The probes span lensing. The band's pieces of the shapes, or else its modes, are the spare candidates.
    gram = gram_of(band.bases, alone);
    const Array& gamma = band.summary.value().gamma;
    const BandPieces& pieces = pieces_in(number);
    candidates = {
        transposed(
            PseudoInverse(gram, gram_cut).solve(Array({gram.extent(0), 1}, band.template_betas.at(lensing_name)))),
        transposed(pieces.members.empty() ? gamma : multiply(gamma, pieces.coefficients))};
  }
  if (skies_) measure_band(*inputs_.maps, *skies_, band, candidates, gram, false, alone);
  for (const std::string& warning : alone.reporter().warnings()) band.warnings.push_back(warning);
  band_store_.put(band_digests_[number], band);
}

void Run::measure_only_band(const FullForecast* forecast) {
  Band& band = inputs_.bands.front();
  Candidates candidates;
  if (scheduler_.communicator().is_root() && skies_->round.is_first() &&
      (skies_->has_response || !skies_->simulations.empty()))
    candidates = candidates_for_probes(forecast, inputs_.shapes.shapes, forecaster_, scheduler_.reporter());
  measure_band(*inputs_.maps, *skies_, band, candidates, band.matrices.projection.gram, true, scheduler_);
}

/// Observes more simulations if the listed shapes, or else the standard ones, need them. Returns whether they did.
bool Run::add_round(const FullForecast* forecast) {
  if (!skies_->may_grow) return false;
  Round round;
  if (scheduler_.communicator().is_root()) {
    Reporter silent;
    const Estimate estimate = forecast ? estimate_of(*forecast, inputs_.shapes.shapes, forecaster_, silent)
                                       : estimate_of(forecaster_.forecast({standard_shapes()}, false, silent),
                                                     standard_shapes(), forecaster_, silent);
    const Index triples = inputs_.bands.front().measurement.value().twins.count();
    round = next_round(skies_->round, triples, estimate, inputs_.bands.size() == 1);
    if (round.simulations.size() > 0) {
      scheduler_.reporter().note(fmt::format("{} simulations leave a noise of {:.2f} sigma{}; going on to {}",
                                             round.simulations.begin, worst_noise(estimate),
                                             round.triples > 0 ? ", and sigma is not known well enough" : "",
                                             round.simulations.end));
    }
  }
  scheduler_.communicator().broadcast(round);
  if (round.simulations.size() == 0) return false;
  grow(*inputs_.maps, *skies_, round, scheduler_);
  return true;
}

void Run::measure(const FullForecast* forecast) {
  observe_skies();
  if (!skies_) return;
  const bool is_only_band = inputs_.bands.size() == 1;
  if (is_only_band) measure_only_band(forecast);
  while (add_round(forecast)) is_only_band ? measure_only_band(forecast) : project_each_band();
  finish_observing(*skies_, scheduler_);
}

void Run::remove_checkpoint() const {
  if (inputs_.bands.size() == 1) return checkpoint_.remove();
  band_store_.remove(earlier_digests_);
  band_store_.remove(band_digests_);
}

}  // namespace modal::detail
