#include <fmt/format.h>

#include <algorithm>

#include "basis/modes.hpp"
#include "core/digest.hpp"
#include "core/timers.hpp"
#include "estimator/beta/beta_kernel.hpp"
#include "estimator/sky/non_gaussian.hpp"
#include "pipeline/maps.hpp"
#include "pipeline/sky_maker.hpp"
#include "stores/sum_store.hpp"

namespace modal::detail {
namespace {

std::vector<Mode> sorted_modes(const BandBases& bases) {
  std::vector<Mode> modes = bases.late_modes;
  std::transform(modes.begin(), modes.end(), modes.begin(), sorted);
  return modes;
}

/// (term, sky, late mode), as beta_job has it, on the root. Unless their pairs are loaded, the simulations are the last
/// skies.
Array sum_terms(const Identities& data, const Identities& simulations, const PairKeeper& pairs, const std::string& name,
                const BandBases& bases, const SkyStore& store, Scheduler& scheduler) {
  const Region region("beta");
  Identities skies = data;
  skies.insert(skies.end(), simulations.begin(), simulations.end());
  const std::string variant =
      fmt::format(" {} {:x}{}", simulations.size(), Digest().add(skies).value(), pairs.load ? " alone" : "");
  const SkySet set{length(pairs.load ? data : skies), length(simulations),
                   [&](Index sky, std::complex<float>* to) { store.load(skies[sky], to); }, pairs};
  std::vector<double> sum =
      scheduler.run(name, *beta_job(late_filters(bases), sorted_modes(bases), set, scheduler.parallelism()), variant);
  if (!scheduler.communicator().is_root()) return {};
  return {{simulations.empty() ? 1 : 2, set.count, length(bases.late_modes)}, std::move(sum)};
}

Array last_skies(const Array& terms, Index count) {
  Array last({terms.extent(0), count, terms.extent(2)});
  for (Index term = 0; count > 0 && term < terms.extent(0); ++term)
    std::copy_n(&terms(term, terms.extent(1) - count, 0), count * terms.extent(2), &last(term, 0, 0));
  return last;
}

/// The simulations' part of beta, which a kept store holds for later maps.
class SimulationSums {
 public:
  /// Collective.
  SimulationSums(const MapInputs& inputs, const Identities& simulations, const BandBases& bases, bool may_keep,
                 Scheduler& scheduler) {
    if (!may_keep || !inputs.keeps_store || simulations.empty()) return;
    const std::vector<Mode> modes = sorted_modes(bases);
    // Ranks of different builds may round the basis differently.
    std::uint64_t identity = Digest().add(simulations).add(bases.late_basis).add(modes).value();
    Communicator& communicator = scheduler.communicator();
    communicator.broadcast(identity);
    store_.emplace(inputs.store / "sums", identity, pair_sum_sizes(bases.lmax(), modes));
    if (communicator.is_root()) terms_ = store_->find({2, length(simulations), length(modes)}).value_or(Array());
    std::array<bool, 2> state{!terms_.empty(), store_->has_room()};
    communicator.broadcast(state);
    is_stored_ = state[0];
    if (is_stored_) scheduler.reporter().note("beta: the simulations' sums are those in " + inputs.store.string());
    if (is_stored_ || state[1]) return;
    scheduler.reporter().note("beta: the disk has too little room to keep the simulations' sums");
    store_.reset();
  }

  PairKeeper pairs() const { return !store_ ? PairKeeper() : is_stored_ ? store_->loader() : store_->saver(); }

  /// From a pass's terms, on the root.
  void take(const Array& terms, Index simulations) {
    if (is_stored_) return;
    terms_ = last_skies(terms, simulations);
    if (store_) store_->save(terms_);
  }

  const Array& terms() const { return terms_; }

 private:
  std::optional<SumStore> store_;
  bool is_stored_ = false;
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

void compute_beta(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases, Measurement& measurement,
                  bool keeps_sums, Scheduler& scheduler) {
  const Region region("maps");
  const Index maps = length(skies.data);
  const Index simulations = length(skies.simulations);
  measurement.beta = Array({maps, length(bases.late_modes)});
  measurement.simulated_beta = Array({simulations, length(bases.late_modes)});
  // Each pass over the rings takes all the simulations, so it should take about as many maps.
  const Index passes = ceil_div(maps, std::max<Index>(16, simulations));
  for (Index pass = 0; pass < passes; ++pass) {
    const Interval some = part_of({0, maps}, pass, passes);
    const Identities data(skies.data.begin() + some.begin, skies.data.begin() + some.end);
    SimulationSums sums(inputs, skies.simulations, bases, keeps_sums, scheduler);
    const std::string name = passes == 1 ? "beta" : fmt::format("beta, part {} of {}", pass + 1, passes);
    const Array terms =
        sum_terms(data, skies.simulations, sums.pairs(), name, bases, store_of(inputs, *bases.experiment), scheduler);
    if (!scheduler.communicator().is_root()) continue;
    sums.take(terms, simulations);
    for (Index map = some.begin; map < some.end; ++map)
      combine_terms(terms, map - some.begin, 0, skies.fsky[map], bases, &measurement.beta(map, 0));
    for (Index n = 0; n < simulations; ++n)
      combine_terms(sums.terms(), n, simulations, skies.fsky.front(), bases, &measurement.simulated_beta(n, 0));
  }
}

}  // namespace modal::detail
