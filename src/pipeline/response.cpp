#include "pipeline/response.hpp"

#include <algorithm>
#include <numeric>

#include "estimator/beta/response_draws.hpp"
#include "numerics/linear_algebra.hpp"
#include "pipeline/sky_maker.hpp"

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

/// A draw costs some four simulations. Where that is little the draws go on to 0.8%, and elsewhere to 2%. A run with
/// only a few simulations is a quick look, and takes no more than the first.
bool needs_more_draws(double error, Index draws, Index lmax, Index simulations) {
  if (simulations < few_simulations) return false;
  const bool are_cheap = draws * lmax * lmax < 1'000'000 && draws < std::clamp<Index>(simulations, 32, 100);
  return are_cheap ? error > 0.008 : error > 0.02 && draws < 64;
}

}  // namespace

Index ResponseDraws::least_draws() const {
  // The longest waves make most of the scatter.
  const bool has_many_modes = bases_.multipoles().begin >= 10 && bases_.lmax() >= 1000;
  return (has_many_modes ? 1 : 2) * draws_in_round(calibration_.count());
}

/// Even noise passes as the signal does. Uneven noise makes a simulation less like its twin, and the draws are shared
/// only if the correction for that is sure to half a percent.
Index ResponseDraws::shared_draws() {
  if (skies_.twins.empty()) return 0;
  double doubt = 0;
  if (scheduler_.communicator().is_root()) {
    const auto [values, errors] = LateTerms(bases_).likeness(calibration_.probes, calibration_.is_optimal);
    likeness_ = std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
    for (Index n = 0; n < length(values); ++n) doubt = std::max(doubt, std::hypot(values[n] - likeness_, errors[n]));
  }
  scheduler_.communicator().broadcast(doubt);
  return doubt <= 0.005 ? std::min(least_draws(), length(skies_.twins) / 4 * 2) : 0;
}

ExtraTriples ResponseDraws::share() {
  const Region region("response");
  const Index draws = shared_draws();
  const Index simulations = length(skies_.twins);
  ExtraTriples shared;
  Identities passed;
  for (Index draw = 0; draw < draws; ++draw) {
    for (const Index side : {0, 1}) {
      const Index a = (1 - side) * simulations + 2 * draw;
      shared.triples.push_back({a, a + 1, 2 * simulations + length(shared.skies)});
      shared.skies.push_back(Digest().add(std::array{identity_}).add(std::array{draw, side}).value());
    }
    passed.push_back(shared.skies.back());
  }
  const Store<WhitenedSky> store = sky_store(inputs_);
  const SkyFile& like = inputs_.data.front();
  const std::vector<Index> missing = missing_from(store, passed, "response", scheduler_);
  in_batches(fmt::format("response, skies for {} draws", missing.size()), missing,
             skies_.maker->batch_size(draws, like), scheduler_, [&](const std::vector<Index>& some) {
               std::vector<WhitenedSky> thirds;
               for (const Index draw : some) {
                 thirds.push_back(third_sky(bases_, calibration_.probes, draw, store.get(skies_.twins[2 * draw]),
                                            store.get(skies_.twins[2 * draw + 1]), scheduler_.parallelism()));
                 store.put(shared.skies[2 * draw], thirds.back());
               }
               thirds = skies_.maker->pass(std::move(thirds), like);
               for (Index n = 0; n < length(some); ++n) store.put(passed[some[n]], thirds[n]);
             });
  return shared;
}

std::vector<double> ResponseDraws::sums_of(const ExtraTriples& shared) const {
  const Store<WhitenedSky> store = sky_store(inputs_);
  const Index modes = length(bases_.late_modes);
  std::vector<double> sums;
  for (Index first = 0; first < length(shared.triples); first += 2) {
    const auto two_of = [&](const Identities& names) {
      return std::array{store.get(names[first]), store.get(names[first + 1])};
    };
    std::vector<double> triples(&shared.values[first * modes], &shared.values[first * modes] + 2 * modes);
    std::for_each_n(&triples[modes], modes, [&](double& value) { value /= likeness_; });
    const std::vector<double> own =
        sums_of_draw(bases_, two_of(skies_.twins).data(), two_of(skies_.simulations).data(), triples.data());
    sums.insert(sums.end(), own.begin(), own.end());
  }
  store.remove(shared.skies);
  return sums;
}

void ResponseDraws::finish(const ExtraTriples& shared) {
  const Region region("response");
  const bool is_root = scheduler_.communicator().is_root();
  const Passage passage = [&](std::vector<WhitenedSky> given) {
    return skies_.maker->pass(std::move(given), inputs_.data.front());
  };
  std::vector<double> sums = is_root ? sums_of(shared) : std::vector<double>();
  for (Interval draws{length(shared.triples) / 2, least_draws()};;
       draws = {draws.end, draws.end + round_up(draws.end / 2, draws_in_round(calibration_.count()))}) {
    if (draws.size() > 0) {
      EvenJob job = response_job(bases_, calibration_.probes, draws, inputs_.seed, passage, scheduler_.parallelism());
      const std::vector<double> more = scheduler_.run(
          fmt::format("response, draws {} to {}", draws.begin + 1, draws.end), job, fmt::format(" {:x}", identity_));
      sums.insert(sums.end(), more.begin(), more.end());
    }
    if (is_root) add_response(bases_, sums, fsky_of_modes(bases_, skies_.fsky.front()), calibration_);
    double error = is_root ? worst_error(calibration_) : 0;
    scheduler_.communicator().broadcast(error);
    if (needs_more_draws(error, draws.end, bases_.lmax(), inputs_.simulations)) continue;
    if (!(error <= 0.03)) {
      scheduler_.reporter().warn(fmt::format(
          "after {} draws the response is known to only {:.0f}%, and so are fNL and sigma; raise {}", draws.end,
          100 * error,
          inputs_.simulations < few_simulations ? "maps.simulations"
                                                : "lmin, since the footprint holds few of the longest waves"));
    }
    return;
  }
}

}  // namespace modal::detail
