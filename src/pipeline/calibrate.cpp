#include <fmt/format.h>
#include <algorithm>
#include "core/digest.hpp"
#include "core/timers.hpp"
#include "estimator/beta/pair_scatter.hpp"
#include "estimator/beta/response_draws.hpp"
#include "numerics/linear_algebra.hpp"
#include "pipeline/maps.hpp"
#include "pipeline/sky_maker.hpp"
#include "stores/result_groups.hpp"

namespace modal::detail {
namespace {

/// The largest relative error of a probe's response.
double worst_error(const Calibration& calibration) {
  double worst = 0;
  for (Index probe = 0; probe < calibration.count(); ++probe) {
    const double response =
        dot(&calibration.probes(probe, 0), &calibration.passed(probe, 0), calibration.probes.extent(1));
    worst = std::max(worst, calibration.response_errors[probe] / std::abs(response));
  }
  return worst;
}

/// A draw costs some five simulations. Where that is little the draws go on to 0.8%, and elsewhere to 2%. A run with
/// only a few simulations is a quick look, and takes no more than the first.
bool needs_more_draws(double error, Index draws, Index lmax, Index simulations) {
  if (simulations < few_simulations) return false;
  const bool are_cheap = draws * lmax * lmax < 1'000'000 && draws < std::clamp<Index>(simulations, 32, 100);
  return are_cheap ? error > 0.008 : error > 0.02 && draws < 64;
}

/// The ranks share each round of draws. `variant` tells the job from others in a checkpoint.
void measure_response(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases,
                      const std::string& variant, Calibration& calibration, Scheduler& scheduler) {
  const Region region("response");
  const Passage passage = [&](std::vector<WhitenedSky> given) {
    return skies.maker->pass(std::move(given), inputs.data.front());
  };
  const Index round = draws_in_round(calibration.count());
  const Interval multipoles = bases.multipoles();
  // The longest waves make most of the scatter.
  const bool has_many_modes = multipoles.begin >= 10 && multipoles.end > 1000;
  std::vector<double> sums;
  for (Interval draws{0, has_many_modes ? round : 2 * round};;
       draws = {draws.end, draws.end + round_up(draws.end / 2, round)}) {
    EvenJob job = response_job(bases, calibration.probes, draws, inputs.seed, passage, scheduler.parallelism());
    const std::vector<double> more =
        scheduler.run(fmt::format("response, draws {} to {}", draws.begin + 1, draws.end), job, variant);
    sums.insert(sums.end(), more.begin(), more.end());
    if (scheduler.communicator().is_root())
      add_response(bases, sums, fsky_of_modes(bases, skies.fsky.front()), calibration);
    double error = scheduler.communicator().is_root() ? worst_error(calibration) : 0;
    scheduler.communicator().broadcast(error);
    if (needs_more_draws(error, draws.end, multipoles.end - 1, inputs.simulations)) continue;
    if (!(error <= 0.03)) {
      scheduler.reporter().warn(fmt::format(
          "after {} draws the response is known to only {:.0f}%, and so are fNL and sigma; raise {}", draws.end,
          100 * error,
          inputs.simulations < few_simulations ? "maps.simulations"
                                               : "lmin, since the footprint holds few of the longest waves"));
    }
    return;
  }
}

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
      .add(skies.simulations)
      .add(bases.late_basis)
      .add(bases.late_modes)
      .add(calibration.probes)
      .value();
}

}  // namespace

Calibration calibrate(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases,
                      const Candidates& candidates, const Array& gram, bool is_only_band, Scheduler& scheduler) {
  const Region region("maps");
  Communicator& communicator = scheduler.communicator();
  Calibration calibration;
  calibration.fsky = skies.fsky.front()[bases.fields().back().field];
  calibration.is_optimal = inputs.is_optimal;
  calibration.has_own_simulations = !inputs.simulation_files.empty();
  const bool has_pairs = is_only_band && skies.simulations.size() >= 4;
  if (!skies.maker && !has_pairs) return calibration;
  if (communicator.is_root()) choose_probes(candidates, gram, calibration);
  communicator.broadcast(calibration.probes);
  std::uint64_t identity = identity_of(skies, bases, calibration, has_pairs);
  communicator.broadcast(identity);

  const Store<Calibration> store{inputs.store, calibration_codec(bases)};
  const bool is_kept = inputs.keeps_store && communicator.is_root();
  std::optional<Calibration> stored = is_kept ? store.find(identity) : std::nullopt;
  bool is_stored = stored.has_value();
  communicator.broadcast(is_stored);
  if (is_stored || calibration.count() == 0) return stored.value_or(calibration);

  const std::string variant = fmt::format(" {:x}", identity);
  if (skies.maker) measure_response(inputs, skies, bases, variant, calibration, scheduler);
  if (has_pairs) measure_scatter(inputs, skies, bases, variant, calibration, scheduler);
  if (is_kept) store.put(identity, calibration);
  return calibration;
}

}  // namespace modal::detail
