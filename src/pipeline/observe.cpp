#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/digest.hpp"
#include "core/refuse.hpp"
#include "estimator/sky/twins.hpp"
#include "parallel/signals.hpp"
#include "pipeline/maps.hpp"
#include "pipeline/sky_maker.hpp"

namespace modal::detail {
namespace {

/// Raise this when the way from a map or a seed to a whitened sky changes, so that no stored sky is taken for a new
/// one.
constexpr std::uint64_t observation_version = 1;

std::string name_of(const Geometry& geometry) {
  if (!geometry.is_car()) return std::to_string(geometry.nside);
  return fmt::format("{} {} {:.6f}", geometry.describe(), geometry.car.points, geometry.car.first_longitude);
}

/// Returns a digest of all that a whitened sky depends on, apart from its own file or number.
Digest digest_of_experiment(const MapInputs& inputs, const Experiment& experiment) {
  Digest digest;
  digest.add(std::array<std::uint64_t, 4>{observation_version, inputs.has_pixel_window,
                                          inputs.format.unit ? 1U + static_cast<unsigned>(*inputs.format.unit) : 0U,
                                          inputs.format.is_nested ? 1U + *inputs.format.is_nested : 0U});
  if (inputs.is_optimal) digest.add(std::string("optimal"));
  digest.add(experiment.total.tt)
      .add(experiment.total.te)
      .add(experiment.total.ee)
      .add(std::array{experiment.cosmology.t_cmb});
  for (const ObservedField& observed : experiment.fields) {
    const Field field = observed.field;
    digest.add(std::array<Index, 3>{field, observed.lmin, observed.lmax})
        .add(experiment.instruments[field].beam)
        .add(experiment.instruments[field].noise);
    for (const Map* map : {&inputs.footprints[field].mask, &inputs.footprints[field].variance}) {
      digest.add(map->values);
      if (map->geometry.is_car()) digest.add(name_of(map->geometry));
    }
  }
  return digest;
}

/// How a file is read, where the experiment's digest does not say it.
std::string own_reading(const MapFormat& own, const MapFormat& common) {
  const auto code = [](const auto& part) { return part ? static_cast<int>(*part) : -1; };
  if (!own.index.empty())
    return fmt::format(" [{}]", fmt::join(own.index, " ")) +
           own_reading({own.unit, own.is_nested, own.is_iau, own.columns}, common);
  if (own.unit == common.unit && own.is_nested == common.is_nested && !own.is_iau && own.columns.empty()) return "";
  return fmt::format(" {} {} {} {}", code(own.unit), code(own.is_nested), code(own.is_iau),
                     fmt::join(own.columns, " "));
}

/// Passes on the warnings about the first few files, and counts the rest.
class FewWarnings final : public Reporter {
 public:
  void pass_on(Reporter& reporter) const {
    constexpr Index most = 4;
    for (Index n = 0; n < std::min(most, length(warnings())); ++n) reporter.warn(warnings()[n]);
    if (length(warnings()) > most)
      reporter.warn(fmt::format("{} more warnings about the maps are left out", length(warnings()) - most));
  }
};

/// Puts the data into the store, each under a digest of its own multipoles. On the root.
ObservedSkies read_data(const MapInputs& inputs, const Digest& common, SkyMaker& maker, std::vector<SkyPower>& powers,
                        Reporter& reporter) {
  ObservedSkies skies;
  const Store<WhitenedSky> store = sky_store(inputs);
  FewWarnings warnings;
  std::vector<SeenSky> waiting;
  Identities names;
  for (Index n = 0; n < length(inputs.data) && !stop_was_asked(); ++n) {
    const SkyFile& file = inputs.data[n];
    reporter.progress("reading the maps", static_cast<double>(n) / static_cast<double>(inputs.data.size()));
    auto [sky, power] = maker.read(file, warnings, n == 0 ? &skies.summary : nullptr);
    if (const std::uint64_t name = skies.data.emplace_back(Digest(common).add(sky.filled).value()); !store.find(name)) {
      waiting.push_back(std::move(sky));
      names.push_back(name);
    }
    powers.push_back(std::move(power));
    skies.fsky.push_back(maker.fsky());
    skies.summary.files.push_back(file.path.string());
    const bool may_wait = inputs.is_optimal && n + 1 < length(inputs.data) && inputs.data[n + 1].is_like(file) &&
                          length(waiting) < maker.batch_size(length(inputs.data), file);
    if (may_wait || waiting.empty()) continue;
    const std::vector<WhitenedSky> filtered = maker.filter(std::exchange(waiting, {}), file);
    for (std::size_t place = 0; place < names.size(); ++place) store.put(names[place], filtered[place]);
    names.clear();
  }
  if (!inputs.data.empty()) reporter.progress("reading the maps", 1);
  warnings.pass_on(reporter);
  return skies;
}

/// Puts the maps of the templates into the store, observed as the data are. On the root.
void observe_templates(const MapInputs& inputs, SkyMaker& maker, ObservedSkies& skies, Reporter& reporter) {
  for (const SkyFile& file : inputs.templates) {
    SeenSky sky = located("the template " + file.template_name, [&] { return maker.read(file, reporter).first; });
    const std::uint64_t name = skies.templates.emplace_back(Digest(skies.common).add(sky.filled).value());
    skies.fsky.push_back(maker.fsky());
    if (!sky_store(inputs).find(name)) sky_store(inputs).put(name, maker.filter({std::move(sky)}, file).front());
  }
}

/// Their names in the store: digests of all that they are made from.
Identities name_simulations(const MapInputs& inputs, const Digest& common, Index count) {
  Identities names;
  for (Index n = 0; n < count; ++n) {
    const std::string source = inputs.simulation_files.empty()
                                   ? fmt::format("{} {} {} {}", inputs.seed, n, name_of(inputs.data.front().geometry),
                                                 inputs.data.front().is_map)
                                   : digest_of_file(inputs.simulation_files[n].path) +
                                         own_reading(inputs.simulation_files[n].format, inputs.format);
    const std::uint64_t name = Digest(common).add(source).value();
    if (std::count(names.begin(), names.end(), name) > 0)
      refuse("{}: is the same as an earlier simulation", inputs.simulation_files.at(n).path.string());
    names.push_back(name);
  }
  return names;
}

std::uint64_t twin_of(std::uint64_t simulation) {
  return Digest().add(std::array{simulation}).add(std::string("twin")).value();
}

/// The user's own simulations have no twins. Nor have those that fill a store without them.
bool takes_twins(const MapInputs& inputs, const Digest& common, SkyMaker& maker) {
  if (!inputs.simulation_files.empty() || inputs.simulations < 4 ||
      !can_have_twins(maker.observer(inputs.data.front())))
    return false;
  const std::uint64_t last = name_simulations(inputs, common, inputs.simulations).back();
  return sky_store(inputs).find(twin_of(last)) || !sky_store(inputs).find(last);
}

/// Draws or reads the simulations of the latest round, unless the store has them. Collective.
void observe_simulations(const MapInputs& inputs, const ObservedSkies& skies, Scheduler& scheduler) {
  const Region region("simulations");
  const Index first = skies.round.simulations.begin;
  const Store<WhitenedSky> store = sky_store(inputs);
  SkyMaker& maker = *skies.maker;
  Identities wanted(skies.simulations.begin() + first, skies.simulations.end());
  for (Index n = first; scheduler.communicator().is_root() && n < length(skies.twins); ++n) {
    if (!store.find(skies.twins[n])) wanted[n - first] = skies.twins[n];
  }
  std::vector<Index> missing = missing_from(store, wanted, "simulations", scheduler);
  for (Index& number : missing) number += first;
  FewWarnings warnings;
  const bool are_drawn = inputs.simulation_files.empty();
  const std::vector<SkyFile>& files = inputs.simulation_files;
  const SkyFile& like = are_drawn ? inputs.first_sky() : files.front();
  const bool takes_batches =
      are_drawn || (inputs.is_optimal &&
                    std::all_of(files.begin(), files.end(), [&](const SkyFile& file) { return file.is_like(like); }));
  const auto save = [&](const Identities& names, const std::vector<Index>& numbers,
                        const std::vector<WhitenedSky>& own) {
    const Region saving("save");
    for_each_on_host("Modal::Skies::save", length(numbers), [&](Index n) { store.put(names[numbers[n]], own[n]); });
  };
  const Index most = takes_batches && !missing.empty() ? maker.batch_size(length(missing), like) : 1;
  in_batches(fmt::format("observing {} simulations", missing.size()), missing, most, scheduler,
             [&](const std::vector<Index>& numbers) {
               // The twins come first, so that a stopped run never looks like one without them.
               if (!skies.twins.empty()) save(skies.twins, numbers, maker.twins(numbers, like));
               std::vector<SeenSky> seen = are_drawn ? maker.simulate(numbers, like) : std::vector<SeenSky>();
               while (seen.size() < numbers.size())
                 seen.push_back(maker.read(files[numbers[seen.size()]], warnings).first);
               save(skies.simulations, numbers, maker.filter(std::move(seen), are_drawn ? like : files[numbers[0]]));
             });
  warnings.pass_on(scheduler.reporter());
}

/// Names the simulations of a round, and observes them. Collective.
void add_simulations(MapInputs& inputs, ObservedSkies& skies, const Round& round, bool has_twins,
                     Scheduler& scheduler) {
  skies.round = round;
  if (scheduler.communicator().is_root())
    skies.simulations = name_simulations(inputs, skies.common, round.simulations.end);
  scheduler.communicator().broadcast(skies.simulations);
  for (Index n = round.simulations.begin; has_twins && n < round.simulations.end; ++n)
    skies.twins.push_back(twin_of(skies.simulations[n]));
  observe_simulations(inputs, skies, scheduler);
  skies.maker->shrink();
  inputs.passing_skies = skies.data;
  inputs.passing_skies.insert(inputs.passing_skies.end(), skies.templates.begin(), skies.templates.end());
  for (const Identities* names : {&skies.simulations, &skies.twins}) {
    if (!inputs.keeps_store) inputs.passing_skies.insert(inputs.passing_skies.end(), names->begin(), names->end());
  }
}

/// Checks the spectra of the data, and the spectrum of the first of the user's own simulations.
void check_spectra(const MapInputs& inputs, const Experiment& experiment, const std::vector<SkyPower>& of_data,
                   const Identities& simulations, SkyMaker& maker, Reporter& reporter) {
  const Region region("checks");
  // The optimal filter changes the power, which is compared before it.
  const Identities drawn = inputs.simulation_files.empty() && !inputs.is_optimal ? simulations : Identities();
  FewWarnings warnings;
  for (std::size_t n = 0; n < of_data.size(); ++n) maker.check(inputs.data[n], of_data[n], drawn, warnings);
  for (Index n = 0; n < std::min<Index>(length(inputs.simulation_files), 2); ++n) {
    const SkyFile& file = inputs.simulation_files[n];
    Reporter silent;
    const SkyPower power =
        inputs.is_optimal ? maker.read(file, silent).second
                          : SkyPower{file.path.string(), power_of(experiment, sky_store(inputs).get(simulations[n]))};
    maker.check(file, power, drawn, warnings);
  }
  warnings.pass_on(reporter);
}

}  // namespace

std::optional<ObservedSkies> observe(MapInputs& inputs, const std::vector<Band>& bands, Scheduler& scheduler) {
  if (!inputs.measures_skies()) return std::nullopt;
  const Experiment& experiment = *bands.front().bases.experiment;
  const Region region("maps");
  Communicator& communicator = scheduler.communicator();
  const auto maker = std::make_shared<SkyMaker>(inputs, experiment, scheduler.parallelism(), scheduler.reporter());
  const SkyFile& first = inputs.first_sky();
  ObservedSkies skies;
  std::vector<SkyPower> powers;
  bool has_twins = false;
  if (communicator.is_root()) {
    const Digest common = digest_of_experiment(inputs, experiment);
    skies = read_data(inputs, common, *maker, powers, scheduler.reporter());
    skies.common = common;
    observe_templates(inputs, *maker, skies, scheduler.reporter());
    has_twins = takes_twins(inputs, common, *maker);
    skies.experiment =
        Digest(common).add(fmt::format("{} {} {}", inputs.seed, name_of(first.geometry), first.is_map)).value();
  }
  scheduler.stop_if_asked();
  communicator.broadcast(skies.data);
  communicator.broadcast(skies.templates);
  communicator.broadcast(has_twins);
  communicator.broadcast(skies.fsky);
  communicator.broadcast(skies.experiment);
  skies.maker = maker;
  skies.may_grow = has_twins && inputs.chooses_simulations;
  skies.has_response =
      !inputs.data.empty() && (inputs.is_optimal || skies.fsky.front()[experiment.fields.back().field] < 1);
  const double work = std::pow(experiment.lmax(), 2) * static_cast<double>(bands.front().bases.late_modes.size());
  add_simulations(inputs, skies,
                  first_round(skies.may_grow ? first_simulations : inputs.simulations, work, bands.size() == 1),
                  has_twins, scheduler);
  if (communicator.is_root())
    check_spectra(inputs, experiment, powers, skies.simulations, *maker, scheduler.reporter());

  if (skies.has_response || skies.may_grow) {
    maker->observer(first);
    maker->shrink();
  } else {
    skies.maker.reset();
  }
  inputs.footprints = {};
  return skies;
}

void grow(MapInputs& inputs, ObservedSkies& skies, const Round& round, Scheduler& scheduler) {
  const Region region("maps");
  add_simulations(inputs, skies, round, true, scheduler);
}

void finish_observing(ObservedSkies& skies, Scheduler& scheduler) {
  if (!skies.maker) return;
  const FilterRecord record = std::exchange(skies.maker, nullptr)->record();
  const auto largest = [&](double own) {
    const std::vector<double> all = scheduler.communicator().gather(own);
    return *std::max_element(all.begin(), all.end());
  };
  const double iterations = largest(record.iterations);
  const double residual = largest(record.residual);
  if (iterations > 0)
    scheduler.reporter().note(fmt::format("optimal filter: at most {:.0f} iterations a sky", iterations));
  if (residual <= OptimalFilter::tolerance) return;
  scheduler.reporter().warn(
      fmt::format("the optimal filter has not converged in {:.0f} iterations: {:.1g} of a sky is left, where {:g} is "
                  "wanted, so fNL and "
                  "sigma are in doubt; check the maps of the noise, or use maps.filter: fill",
                  iterations, residual, OptimalFilter::tolerance));
}

void remove_stored_skies(const MapInputs& inputs) {
  if (inputs.measures_skies()) sky_store(inputs).remove(inputs.passing_skies);
}

}  // namespace modal::detail
