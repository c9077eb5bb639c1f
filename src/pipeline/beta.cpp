#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "basis/modes.hpp"
#include "core/digest.hpp"
#include "core/timers.hpp"
#include "estimator/beta/beta_kernel.hpp"
#include "estimator/sky/non_gaussian.hpp"
#include "pipeline/maps.hpp"
#include "pipeline/sky_maker.hpp"

namespace modal::detail {
namespace {

/// (term, sky, late mode), as beta_job has it, on the root. Unless their pairs are loaded, the simulations are the last
/// skies.
Array sum_terms(const Identities& data, const Identities& simulations, const PairKeeper& pairs, const std::string& name,
                const BandBases& bases, const Store<WhitenedSky>& store, Scheduler& scheduler) {
  const Region region("beta");
  Identities skies = data;
  skies.insert(skies.end(), simulations.begin(), simulations.end());
  const std::string variant =
      fmt::format(" {} {:x}{}", simulations.size(), Digest().add(skies).value(), pairs.load ? " alone" : "");
  const Index size = length(bases.fields()) * MultipoleOrder{bases.lmax()}.count();
  const SkySet set{length(pairs.load ? data : skies), length(simulations),
                   [&](Index sky, std::complex<float>* to) { load_raw(store.path_of(skies[sky]), to, size); }, pairs};
  std::vector<double> sum = scheduler.run(
      name, *beta_job(late_filters(bases), each_sorted(bases.late_modes), set, scheduler.parallelism()), variant);
  if (!scheduler.communicator().is_root()) return {};
  return {{simulations.empty() ? 1 : 2, set.count, length(bases.late_modes)}, std::move(sum)};
}

Array last_skies(const Array& terms, Index count) {
  Array last({terms.extent(0), count, terms.extent(2)});
  for (Index term = 0; count > 0 && term < terms.extent(0); ++term)
    std::copy_n(&terms(term, terms.extent(1) - count, 0), count * terms.extent(2), &last(term, 0, 0));
  return last;
}

/// What the simulations add to beta in one late basis: their own terms, and the sums of their pairs on each ring. A
/// kept store holds both for later maps.
class SimulationSums {
 public:
  /// Collective.
  SimulationSums(const MapInputs& inputs, const Identities& simulations, const BandBases& bases, bool may_keep,
                 Scheduler& scheduler)
      : of_terms_{inputs.store / "sums", raw_codec<double>()}, of_rings_{of_terms_.folder, sky_store(inputs).codec} {
    if (!may_keep || !inputs.keeps_store || simulations.empty()) return;
    const std::vector<Mode> modes = each_sorted(bases.late_modes);
    sizes_ = pair_sum_sizes(bases.lmax(), modes);
    // Ranks of different builds may round the basis differently.
    identity_ = Digest().add(simulations).add(bases.late_basis).add(modes).value();
    Communicator& communicator = scheduler.communicator();
    communicator.broadcast(identity_);
    if (communicator.is_root()) state_ = look_in_store({2, length(simulations), length(modes)});
    communicator.broadcast(state_);
    Reporter& reporter = scheduler.reporter();
    if (state_ == State::stored) reporter.note("beta: the simulations' sums are those in " + inputs.store.string());
    if (state_ == State::unkept) reporter.note("beta: the disk has too little room to keep the simulations' sums");
  }

  PairKeeper pairs() const {
    PairKeeper keeper;
    if (state_ == State::to_store)
      keeper.save = [this](Index ring, const WhitenedSky& sums) { of_rings_.put(digest_of(ring), sums); };
    if (state_ == State::stored) {
      keeper.load = [this](Index ring, WhitenedSky& sums) {
        load_raw(of_rings_.path_of(digest_of(ring)), sums.data(), sizes_[ring]);
      };
    }
    return keeper;
  }

  /// Returns the simulations' own terms: the stored ones, or else the last ones of a pass. Only the root calls it.
  const Array& terms(const Array& of_pass, Index simulations) {
    if (state_ != State::stored) terms_ = last_skies(of_pass, simulations);
    if (state_ == State::to_store) of_terms_.put(digest_of(-1), terms_.values());
    return terms_;
  }

 private:
  enum class State { unkept, to_store, stored };

  /// The digest that names the file of one ring's sums. Ring -1 names the file of the simulations' own terms.
  std::uint64_t digest_of(Index ring) const {
    return Digest().add(std::array{identity_}).add(std::array{ring}).value();
  }

  /// Takes the terms if they and all the sums are stored. New sums may take a quarter of the disk's free space.
  State look_in_store(const std::vector<Index>& shape) {
    std::optional<std::vector<double>> terms = of_terms_.find(digest_of(-1));
    for (Index ring = 0; terms && ring < length(sizes_); ++ring) {
      if (!of_rings_.find(digest_of(ring))) terms.reset();
    }
    if (terms) {
      terms_ = Array(shape, std::move(*terms));
      return State::stored;
    }
    std::error_code error;
    const auto room = static_cast<double>(std::filesystem::space(of_terms_.folder.parent_path(), error).available);
    return !error && 4 * 8 * std::accumulate(sizes_.begin(), sizes_.end(), 0.0) < room ? State::to_store
                                                                                       : State::unkept;
  }

  Store<std::vector<double>> of_terms_;
  Store<WhitenedSky> of_rings_;
  std::uint64_t identity_ = 0;
  std::vector<Index> sizes_;  ///< of each ring's sums
  State state_ = State::unkept;
  Array terms_;
};

/// beta = (cubic - linear) / fsky of one sky. A simulation is left out of its own linear term, which for one among S
/// turns it into (S linear - 3 cubic) / (S - 1). `among` is that S, or 0 for the data.
void combine_terms(const Array& terms, Index sky, Index among, const PerField<double>& fsky, const BandBases& bases,
                   double* beta) {
  const auto count = static_cast<double>(among);
  const std::vector<double> fractions = fsky_of_modes(bases, fsky);
  for (Index n = 0; n < terms.extent(2); ++n) {
    const double cubic = terms(0, sky, n);
    const double linear = terms.extent(0) > 1 ? terms(1, sky, n) : 0;
    beta[n] = (cubic - (among > 0 ? (count * linear - 3 * cubic) / (count - 1) : linear)) / fractions[n];
  }
}

}  // namespace

std::vector<double> fsky_of_modes(const BandBases& bases, const PerField<double>& fsky) {
  std::vector<double> fractions;
  for (const Mode& mode : bases.late_modes)
    fractions.push_back(
        fsky[bases.fields()[sorted(mode)[2] * length(bases.fields()) / bases.late_basis.extent(0)].field]);
  return fractions;
}

Measurement measure_beta(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases, bool is_only_band,
                         Scheduler& scheduler) {
  const Region region("maps");
  const Index maps = length(skies.data);
  const Index simulations = length(skies.simulations);
  Measurement measurement{Array({maps, length(bases.late_modes)}), Array({simulations, length(bases.late_modes)})};
  // Each pass over the rings takes all the simulations, so it should take about as many maps.
  const Index passes = ceil_div(maps, std::max<Index>(16, simulations));
  for (Index pass = 0; pass < passes; ++pass) {
    const Interval some = part_of({0, maps}, pass, passes);
    const Identities data(skies.data.begin() + some.begin, skies.data.begin() + some.end);
    SimulationSums sums(inputs, skies.simulations, bases, is_only_band, scheduler);
    const std::string name = passes == 1 ? "beta" : fmt::format("beta, part {} of {}", pass + 1, passes);
    const Array terms = sum_terms(data, skies.simulations, sums.pairs(), name, bases, sky_store(inputs), scheduler);
    if (!scheduler.communicator().is_root()) continue;
    const Array& of_simulations = sums.terms(terms, simulations);
    for (Index map = some.begin; map < some.end; ++map)
      combine_terms(terms, map - some.begin, 0, skies.fsky[map], bases, &measurement.beta(map, 0));
    for (Index n = 0; n < simulations; ++n)
      combine_terms(of_simulations, n, simulations, skies.fsky.front(), bases, &measurement.simulated_beta(n, 0));
  }
  return measurement;
}

}  // namespace modal::detail
