#include "pipeline/beta.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "basis/modes.hpp"
#include "core/digest.hpp"
#include "core/timers.hpp"
#include "estimator/beta/beta_kernel.hpp"
#include "estimator/beta/twin_triples.hpp"
#include "estimator/sky/non_gaussian.hpp"
#include "numerics/linear_algebra.hpp"
#include "pipeline/sky_maker.hpp"

namespace modal::detail {
namespace {

/// The skies of one pass over the rings, and the triples that it sums.
struct Pass {
  Identities data, simulations, twins;
  bool measures_simulations;
  std::vector<SkyTriple> triples{};
  Identities others{};

  Identities skies() const {
    Identities all = data;
    for (const Identities* more : {&simulations, &twins, &others}) all.insert(all.end(), more->begin(), more->end());
    return all;
  }
};

Array rows_in(const Array& matrix, Interval rows) {
  const double* first = matrix.data() + rows.begin * matrix.extent(1);
  return {{rows.size(), matrix.extent(1)}, {first, first + rows.size() * matrix.extent(1)}};
}

/// What a pass has summed. Each array has a column for each late mode.
struct PassSums {
  Array cubic, linear;   ///< of the data; without simulations the linear term is 0
  Array of_simulations;  ///< their cubic and their linear terms if they were measured, and then the triples
};

/// Sums a pass under a name.
using PassSummer = std::function<PassSums(const Pass&, const PairKeeper&, const std::string&)>;

/// Returns the sums on the root. The simulations are not among the skies if their pairs are loaded.
PassSums sum_pass(const Pass& pass, const PairKeeper& pairs, const std::string& name, const BandBases& bases,
                  const Store<WhitenedSky>& store, Scheduler& scheduler) {
  const Region region("beta");
  const Identities skies = pass.skies();
  const std::string variant =
      fmt::format(" {} {:x}{}{}", pass.simulations.size(), Digest().add(skies).value(), pairs.load ? " alone" : "",
                  pass.triples.empty() ? "" : fmt::format(" {}", pass.triples.size()));
  const Index size = length(bases.fields()) * MultipoleOrder{bases.lmax()}.count();
  const auto load = [&](Index sky, std::complex<float>* to) { load_raw(store.path_of(skies[sky]), to, size); };
  const Index maps = length(pass.data);
  const SkySet set{maps,
                   length(pass.simulations),
                   load,
                   pairs,
                   length(pass.twins),
                   length(pass.others),
                   pairs.load ? std::vector<SkyTriple>() : pass.triples,
                   pass.measures_simulations};
  std::vector<double> sum = scheduler.run(
      name, *beta_job(late_filters(bases), each_sorted(bases.late_modes), set, scheduler.parallelism()), variant);
  if (!scheduler.communicator().is_root()) return {};

  const Index modes = length(bases.late_modes);
  const Index rows = 2 * set.measured() + length(set.triples);
  sum.resize(rows * modes);
  const Array all({rows, modes}, std::move(sum));
  std::vector<Index> rest;
  for (Index row = 0; row < rows; ++row) {
    if (row >= 2 * set.measured() || row % set.measured() >= maps) rest.push_back(row);
  }
  return {rows_in(all, {0, maps}), rows_in(all, {set.measured(), set.measured() + maps}),
          submatrix(all, rest, first_indices(modes))};
}

/// Returns a pass of the extra triples alone, for when the sums of the simulations are stored.
Pass pass_of(const ExtraTriples& extra, Pass of_simulations) {
  of_simulations.others = extra.skies;
  const Identities all = of_simulations.skies();
  Pass pass{{}, {}, {}, false, separate_triples(length(extra.triples))};
  for (const SkyTriple& triple : extra.triples) {
    for (const Index sky : triple) pass.others.push_back(all[sky]);
  }
  return pass;
}

/// What the simulations add to beta in one late basis: their own terms, and the sums of their pairs on each ring. A
/// kept store holds both for later maps.
class SimulationSums {
 public:
  /// Collective. The terms are those of the `first` pass.
  SimulationSums(const MapInputs& inputs, const Pass& first, const BandBases& bases, bool may_keep,
                 Scheduler& scheduler)
      : of_terms_{inputs.store / "sums", raw_codec<double>()}, of_rings_{of_terms_.folder, sky_store(inputs).codec} {
    if (!may_keep || !inputs.keeps_store || first.simulations.empty()) return;
    const std::vector<Mode> modes = each_sorted(bases.late_modes);
    sizes_ = pair_sum_sizes(bases.lmax(), modes);
    // Ranks of different builds may round the basis differently.
    Digest digest = Digest().add(first.simulations).add(bases.late_basis).add(modes);
    identity_ = (first.twins.empty() ? digest : digest.add(first.twins).add(first.triples)).value();
    const Index rows = (first.measures_simulations ? 2 * length(first.simulations) : 0) + length(first.triples);
    Communicator& communicator = scheduler.communicator();
    communicator.broadcast(identity_);
    if (communicator.is_root()) state_ = look_in_store({rows, length(modes)});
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

  /// Returns the simulations' own terms: the stored ones, or else those of a pass. Every rank calls it once the pass is
  /// done, with the terms on the root, and later passes then load the pairs if they were saved.
  Array terms(Array of_pass, Communicator& communicator) {
    if (state_ == State::stored) return terms_;
    if (state_ == State::unkept) return of_pass;
    if (communicator.is_root()) of_terms_.put(digest_of(-1), of_pass.values());
    // A resumed pass has saved only its own rings.
    if (communicator.is_root()) state_ = has_all_rings() ? State::stored : State::unkept;
    communicator.broadcast(state_);
    return of_pass;
  }

 private:
  enum class State { unkept, to_store, stored };

  /// The digest that names the file of one ring's sums. Ring -1 names the file of the simulations' own terms.
  std::uint64_t digest_of(Index ring) const {
    return Digest().add(std::array{identity_}).add(std::array{ring}).value();
  }

  bool has_all_rings() const {
    for (Index ring = 0; ring < length(sizes_); ++ring) {
      if (!of_rings_.find(digest_of(ring))) return false;
    }
    return true;
  }

  /// Takes the terms if they and all the sums are stored. New sums may take a quarter of the disk's free space.
  State look_in_store(const std::vector<Index>& shape) {
    if (std::optional<std::vector<double>> terms = of_terms_.find(digest_of(-1)); terms && has_all_rings()) {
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

/// beta = (cubic - linear) / fsky of one sky.
void combine_terms(const double* cubic, const double* linear, const std::vector<double>& mode_fsky, double* beta) {
  for (Index n = 0; n < length(mode_fsky); ++n) beta[n] = (cubic[n] - linear[n]) / mode_fsky[n];
}

/// Fills in what the simulations' own terms give. Each simulation is left out of its own linear term.
void add_simulations(const Array& terms, const ObservedSkies& skies, const BandBases& bases, Measurement& measurement) {
  const Index count = measurement.simulated_beta.extent(0);
  const std::vector<double> fractions = fsky_of_modes(bases, skies.fsky.front());
  Array linear({count, length(fractions)});
  const double each = 1 / static_cast<double>(count - 1);
  for (Index n = 0; n < count; ++n) {
    add_multiple(1 + each, &terms(count + n, 0), &linear(n, 0), length(fractions));
    add_multiple(-3 * each, &terms(n, 0), &linear(n, 0), length(fractions));
    if (!skies.twins.empty()) add_multiple(3 * each, &terms(2 * count + n, 0), &linear(n, 0), length(fractions));
    combine_terms(&terms(n, 0), &linear(n, 0), fractions, &measurement.simulated_beta(n, 0));
  }
  if (!skies.twins.empty())
    measurement.twins =
        TwinTriples(skies.round).samples(rows_in(terms, {2 * count, terms.extent(0)}), linear, fractions);
}

/// Sums the first pass of a round, with the `extra` triples. Its sums of the simulations are their own terms.
PassSums sum_first_pass(const Pass& of_simulations, Identities data, ExtraTriples& extra, SimulationSums& kept,
                        const PassSummer& sum, const std::string& name, Communicator& communicator) {
  Pass pass = of_simulations;
  pass.data = std::move(data);
  if (kept.pairs().load) {
    if (!extra.triples.empty())
      extra.values = sum(pass_of(extra, of_simulations), {}, "response, shared draws").of_simulations.values();
    PassSums sums = sum(pass, kept.pairs(), name);
    sums.of_simulations = kept.terms({}, communicator);
    return sums;
  }
  pass.others = extra.skies;
  pass.triples.insert(pass.triples.end(), extra.triples.begin(), extra.triples.end());
  PassSums sums = sum(pass, kept.pairs(), name);
  if (communicator.is_root() && !extra.triples.empty()) {
    const Index rows = sums.of_simulations.extent(0);
    extra.values = rows_in(sums.of_simulations, {rows - length(extra.triples), rows}).values();
    sums.of_simulations = rows_in(sums.of_simulations, {0, rows - length(extra.triples)});
  }
  sums.of_simulations = kept.terms(std::move(sums.of_simulations), communicator);
  return sums;
}

}  // namespace

std::vector<double> fsky_of_modes(const BandBases& bases, const PerField<double>& fsky) {
  std::vector<double> fractions;
  for (const Mode& mode : bases.late_modes)
    fractions.push_back(
        fsky[bases.fields()[sorted(mode)[2] * length(bases.fields()) / bases.late_basis.extent(0)].field]);
  return fractions;
}

MeasuredBeta measure_beta(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases,
                          bool is_only_band, ExtraTriples& extra, Scheduler& scheduler) {
  Identities measured = skies.data;
  if (skies.round.is_first()) measured.insert(measured.end(), skies.templates.begin(), skies.templates.end());
  const Index maps = length(measured);
  const Index data = length(skies.data);
  const auto in_round = [&](const Identities& all) {
    return all.empty() ? all : Identities(all.begin() + skies.round.simulations.begin, all.end());
  };
  Pass first{{}, in_round(skies.simulations), in_round(skies.twins), skies.round.is_first()};
  if (!first.twins.empty()) first.triples = TwinTriples(skies.round).list();
  const Index simulations = length(first.simulations);
  Measurement measurement{Array({maps, length(bases.late_modes)}),
                          Array({first.measures_simulations ? simulations : 0, length(bases.late_modes)})};
  // Each pass over the rings takes all the simulations and their twins, so it should take about as many maps.
  const Index passes = ceil_div(maps, std::max<Index>(16, simulations + length(first.twins)));
  // A later pass needs only the pairs. A checkpoint of one without twins has the simulations' terms as well.
  Pass later{{}, first.simulations, first.twins, first.twins.empty()};
  SimulationSums kept(inputs, first, bases, is_only_band, scheduler);
  const PassSummer sum = [&](const Pass& pass, const PairKeeper& pairs, const std::string& name) {
    return sum_pass(pass, pairs, name, bases, sky_store(inputs), scheduler);
  };
  for (Index number = 0; number < passes; ++number) {
    const Interval some = part_of({0, maps}, number, passes);
    later.data.assign(measured.begin() + some.begin, measured.begin() + some.end);
    const std::string name = passes == 1 ? "beta" : fmt::format("beta, part {} of {}", number + 1, passes);
    PassSums sums = number == 0 ? sum_first_pass(first, later.data, extra, kept, sum, name, scheduler.communicator())
                                : sum(later, kept.pairs(), name);
    if (!scheduler.communicator().is_root()) continue;
    for (Index n = 0; n < some.size(); ++n) {
      if (some.begin + n >= data) std::fill_n(&sums.linear(n, 0), sums.linear.extent(1), 0);
      combine_terms(&sums.cubic(n, 0), &sums.linear(n, 0), fsky_of_modes(bases, skies.fsky[some.begin + n]),
                    &measurement.beta(some.begin + n, 0));
    }
    if (number == 0 && simulations > 0) add_simulations(sums.of_simulations, skies, bases, measurement);
  }
  Array of_templates = rows_in(measurement.beta, {data, maps});
  measurement.beta = rows_in(measurement.beta, {0, data});
  return {std::move(measurement), std::move(of_templates)};
}

}  // namespace modal::detail
