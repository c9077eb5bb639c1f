#include <fmt/format.h>
#include <algorithm>
#include "core/digest.hpp"
#include "core/timers.hpp"
#include "estimator/beta/pair_scatter.hpp"
#include "pipeline/response.hpp"
#include "pipeline/sky_maker.hpp"
#include "stores/result_groups.hpp"

namespace modal::detail {
namespace {

void measure_scatter(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases,
                     const std::string& variant, Calibration& calibration, Scheduler& scheduler) {
  const Region region("pairs");
  const SimulationPairs pairs(length(skies.simulations), bases.lmax());
  const std::vector<double> fractions = fsky_of_modes(bases, skies.fsky.front());
  Array coefficients = calibration.probes;
  for (Index n = 0; n < coefficients.size(); ++n) coefficients.data()[n] /= fractions[n % length(fractions)];
  const auto load = [&](Index n) { return sky_store(inputs).get(skies.simulations[n]); };
  EvenJob job = pair_job(bases, coefficients, pairs, load, scheduler.parallelism());
  const std::vector<double> sum =
      scheduler.run(fmt::format("sigma from {} pairs of simulations", pairs.pairs), job, variant);
  if (scheduler.communicator().is_root()) add_pair_scatter(pairs, sum, calibration);
}

/// Returns a digest of all that the measured response and scatter depend on.
std::uint64_t identity_of(const ObservedSkies& skies, const BandBases& bases, const Calibration& calibration,
                          bool has_pairs) {
  return Digest()
      .add(std::array<std::uint64_t, 2>{skies.experiment, has_pairs})
      .add(skies.twins.empty() ? skies.simulations : skies.twins)
      .add(bases.late_basis)
      .add(bases.late_modes)
      .add(calibration.probes)
      .value();
}

/// The linear term of two rounds is the mean of theirs, each weighted by its simulations.
Measurement joined(Measurement earlier, const Measurement& later) {
  append(earlier.twins, later.twins);
  const double weight = static_cast<double>(later.simulations()) / static_cast<double>(earlier.simulations());
  for (Index n = 0; n < earlier.beta.size(); ++n)
    earlier.beta.data()[n] += weight * (later.beta.data()[n] - earlier.beta.data()[n]);
  return earlier;
}

}  // namespace

void measure_band(const MapInputs& inputs, const ObservedSkies& skies, Band& band, const Candidates& candidates,
                  const Array& gram, bool is_only_band, Scheduler& scheduler) {
  const Region region("maps");
  const BandBases& bases = band.bases;
  Communicator& communicator = scheduler.communicator();
  if (!skies.round.is_first()) {
    ExtraTriples none;
    const Measurement later = measure_beta(inputs, skies, bases, is_only_band, none, scheduler).measurement;
    if (communicator.is_root()) band.measurement = joined(band.measurement.value(), later);
    return;
  }
  Calibration calibration;
  calibration.fsky = skies.fsky.front()[bases.fields().back().field];
  calibration.is_optimal = inputs.is_optimal;
  calibration.has_own_simulations = !inputs.simulation_files.empty();
  // Pairs would cost each of several bands as much again, so without twins their sigma comes from the plain scatter.
  const bool has_pairs = is_only_band && skies.twins.empty() && skies.simulations.size() >= 4;
  if (communicator.is_root() && (skies.has_response || has_pairs)) choose_probes(candidates, gram, calibration);
  communicator.broadcast(calibration.probes);
  std::uint64_t identity = identity_of(skies, bases, calibration, has_pairs);
  communicator.broadcast(identity);

  const Store<Calibration> store{inputs.store, calibration_codec(bases)};
  const bool is_kept = inputs.keeps_store && communicator.is_root();
  std::optional<Calibration> known = is_kept ? store.find(identity) : std::nullopt;

  bool is_new = !known && calibration.count() > 0;
  communicator.broadcast(is_new);

  ResponseDraws response(inputs, skies, bases, calibration, identity, scheduler);
  ExtraTriples shared = is_new && skies.has_response ? response.share() : ExtraTriples();
  auto [measurement, of_templates] = measure_beta(inputs, skies, bases, is_only_band, shared, scheduler);
  if (is_new && skies.has_response) response.finish(shared);
  if (is_new && has_pairs)
    measure_scatter(inputs, skies, bases, fmt::format(" {:x}", identity), calibration, scheduler);
  if (is_new && is_kept) store.put(identity, calibration);
  measurement.calibration = known.value_or(calibration);
  if (!skies.data.empty()) band.measurement = std::move(measurement);
  for (Index n = 0; n < length(inputs.templates); ++n)
    band.add_template_map(inputs.templates[n].template_name, &of_templates(n, 0));
}

}  // namespace modal::detail
