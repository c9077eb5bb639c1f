#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "core/digest.hpp"
#include "core/refuse.hpp"
#include "estimator/beta_kernel.hpp"
#include "estimator/non_gaussian.hpp"
#include "estimator/simulation.hpp"
#include "estimator/spectrum_check.hpp"
#include "keys/instrument.hpp"
#include "keys/map_inputs.hpp"
#include "parallel/signals.hpp"
#include "stores/sky_store.hpp"

namespace modal::detail {
namespace {

using Identities = std::vector<std::uint64_t>;

/// Raise this when the way from a map or a seed to a whitened sky changes, so that no stored sky is taken for a new
/// one.
constexpr std::uint64_t observation_version = 1;

/// Of all that a whitened sky depends on, beside its own file or number.
Digest digest_of_experiment(const MapInputs& inputs, const Setup& setup) {
  Digest digest;
  digest.add(std::array<std::uint64_t, 4>{observation_version, inputs.has_pixel_window,
                                          inputs.format.unit ? 1U + static_cast<unsigned>(*inputs.format.unit) : 0U,
                                          inputs.format.is_nested ? 1U + *inputs.format.is_nested : 0U});
  digest.add(setup.total.tt).add(setup.total.te).add(setup.total.ee).add(std::array{setup.cosmology.t_cmb});
  for (const Channel& channel : setup.channels) {
    const Field field = channel.field;
    digest.add(std::array<Index, 3>{field, channel.lmin, channel.lmax})
        .add(setup.instruments[field].beam)
        .add(setup.instruments[field].noise);
    digest.add(inputs.footprints[field].mask).add(inputs.footprints[field].variance);
  }
  return digest;
}

/// A few bad pixels are filled. The simulations do not have them, so many would spoil the linear term.
void check_bad_pixels(const SkyMaps& maps, const Observer& observer, const std::string& file, Reporter& reporter) {
  for (const auto& [map, field] :
       {std::pair(&maps.i, temperature), std::pair(&maps.q, polarisation), std::pair(&maps.u, polarisation)}) {
    const Mask& mask = observer.mask(field);
    Index bad = 0;
    for (std::size_t n = 0; n < map->size(); ++n) bad += std::isnan((*map)[n]) && (mask.empty() || mask[n]) ? 1 : 0;
    if (bad == 0) continue;
    const std::string finding =
        fmt::format("{}: {} pixels of {} are NaN or marked as bad, and are not masked", file, bad,
                    map == &maps.i   ? "I"
                    : map == &maps.q ? "Q"
                                     : "U");
    const Index nside = nside_of(*map);
    if (1000 * bad > length(*map) || (nside & (nside - 1)) != 0)
      refuse("{}; cover them by {}", finding, key_of(field, "mask"));
    reporter.warn(finding + "; they are filled from their neighbours");
  }
}

/// Takes files and seeds to whitened skies in the store.
class SkyMaker {
 public:
  SkyMaker(const MapInputs& inputs, const Setup& setup) : inputs_(inputs), setup_(setup) {}

  Observer& observer(Index nside, bool is_map) {
    const std::pair kind{nside, is_map && inputs_.has_pixel_window};
    if (!observer_ || kind != kind_) observer_.emplace(setup_, inputs_.footprints, nside, kind.second);
    kind_ = kind;
    return *observer_;
  }

  /// Fills the picture, if there is one to fill.
  WhitenedSky read(const SkyFile& source, Reporter& reporter, Measurement* picture = nullptr) {
    const Region region("read");
    MapFile file(source.path, inputs_.format);
    Observer& seen = observer(source.nside, file.nside() > 0);
    const double t_cmb = setup_.cosmology.t_cmb;
    SkyMultipoles multipoles = file.nside() > 0 ? SkyMultipoles() : file.multipoles(setup_.channels, t_cmb);
    if (source.nside > 0) {
      SkyMaps maps = file.nside() > 0 ? file.maps(setup_.channels, t_cmb) : seen.to_maps(multipoles);
      check_bad_pixels(maps, seen, source.path.string(), reporter);
      seen.clean(maps);
      multipoles = seen.to_multipoles(maps);
      if (picture) draw(maps, *picture);
    }
    WhitenedSky sky = seen.whiten(multipoles);
    check_spectrum(seen, sky, source.path.string(), reporter);
    return sky;
  }

  /// Observed as the first map of the data is.
  WhitenedSky simulate(Index number, bool is_map) {
    Observer& seen = observer(inputs_.data.front().nside, is_map);
    const SimulatedSky sky(seen, {inputs_.seed, Draws::error_bars, static_cast<std::uint32_t>(number)});
    if (!seen.has_footprint()) return seen.whiten(sky.multipoles());
    SkyMaps maps = sky.maps();
    seen.clean(maps);
    return seen.whiten(seen.to_multipoles(maps));
  }

  /// That of the last sky.
  PerField<double> fsky() const { return observer_.value().fsky(); }

 private:
  void draw(const SkyMaps& maps, Measurement& picture) const {
    constexpr Index latitudes = 256;
    const Pixels& map = maps.i.empty() ? maps.q : maps.i;
    const Mask& mask = observer_->mask(setup_.channels.front().field);
    picture.filled_map = sample_on_grid(map, latitudes);
    std::for_each_n(picture.filled_map.data(), picture.filled_map.size(),
                    [&](double& value) { value *= 1e6 * setup_.cosmology.t_cmb; });
    picture.mask = sample_on_grid(mask.empty() ? Pixels(12, 1) : Pixels(mask.begin(), mask.end()), latitudes);
  }

  const MapInputs& inputs_;
  const Setup& setup_;
  std::optional<Observer> observer_;
  std::pair<Index, bool> kind_;
};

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

SkyStore store_of(const MapInputs& inputs, const Setup& setup) {
  return {inputs.store, length(setup.channels) * MultipoleOrder{multipoles_of(setup.channels).end - 1}.count()};
}

ObservedSkies store_skies(const MapInputs& inputs, const Setup& setup, Scheduler& scheduler) {
  const SkyStore store = store_of(inputs, setup);
  Communicator& communicator = scheduler.communicator();
  SkyMaker maker(inputs, setup);
  ObservedSkies stored;
  std::vector<Index> missing;
  bool is_map = false;
  if (communicator.is_root()) {
    const Digest experiment = digest_of_experiment(inputs, setup);
    FewWarnings warnings;
    for (const SkyFile& file : inputs.data) {
      scheduler.reporter().progress("reading the maps",
                                    static_cast<double>(stored.data.size()) / static_cast<double>(inputs.data.size()));
      const WhitenedSky sky = maker.read(file, warnings, stored.data.empty() ? &stored.measurement : nullptr);
      store.save(stored.data.emplace_back(Digest().add(sky).value()), sky);
      stored.fsky.push_back(maker.fsky());
      if (stop_was_asked()) break;
    }
    scheduler.reporter().progress("reading the maps", 1);
    warnings.pass_on(scheduler.reporter());
    is_map = MapFile(inputs.data.front().path, inputs.format).nside() > 0;
    for (Index n = 0; n < inputs.simulations; ++n) {
      const std::string source = inputs.simulation_files.empty()
                                     ? fmt::format("{} {} {} {}", inputs.seed, n, inputs.data.front().nside, is_map)
                                     : digest_of_file(inputs.simulation_files[n].path);
      const std::uint64_t identity = Digest(experiment).add(source).value();
      if (std::count(stored.simulations.begin(), stored.simulations.end(), identity) > 0) {
        refuse("{}: is the same as an earlier simulation", inputs.simulation_files.at(n).path.string());
      }
      if (!store.has(stored.simulations.emplace_back(identity))) missing.push_back(n);
    }
    if (const Index found = inputs.simulations - length(missing); found > 0) {
      scheduler.reporter().note(
          fmt::format("simulations: resuming with {} of {} from {}", found, inputs.simulations, inputs.store.string()));
    }
  }
  scheduler.stop_if_asked();
  communicator.broadcast(stored.data);
  communicator.broadcast(stored.simulations);
  communicator.broadcast(stored.fsky);
  communicator.broadcast(missing);
  communicator.broadcast(is_map);
  const Region region("simulations");
  FewWarnings warnings;
  scheduler.run_tasks(fmt::format("observing {} simulations", missing.size()), length(missing), [&](Index task) {
    const Index n = missing[task];
    store.save(stored.simulations[n], inputs.simulation_files.empty()
                                          ? maker.simulate(n, is_map)
                                          : maker.read(inputs.simulation_files[n], warnings));
  });
  warnings.pass_on(scheduler.reporter());
  return stored;
}

/// (sky, late mode): the cubic term less the linear one, on the root. The last skies are the simulations.
Array sum_beta(const Identities& skies, Index simulations, const std::string& name, const Setup& setup,
               const SkyStore& store, Scheduler& scheduler) {
  const Region region("beta");
  std::vector<Mode> modes = setup.late_modes;
  std::transform(modes.begin(), modes.end(), modes.begin(), sorted);
  const SkySet set{length(skies), simulations, [&](Index sky, std::complex<float>* to) { store.load(skies[sky], to); }};
  std::vector<double> sum = scheduler.run(name, *beta_job(late_filters(setup), modes, set, scheduler.parallelism()),
                                          fmt::format(" {} {:x}", simulations, Digest().add(skies).value()));
  if (!scheduler.communicator().is_root()) return {};
  const Index size = length(skies) * length(modes);
  const auto count = static_cast<double>(simulations);
  for (Index n = 0; simulations > 0 && n < size; ++n) {
    // A simulation is left out of its own linear term.
    const bool is_simulation = n >= size - simulations * length(modes);
    sum[n] -= is_simulation ? (count * sum[size + n] - 3 * sum[n]) / (count - 1) : sum[size + n];
  }
  sum.resize(size);
  return {{length(skies), length(modes)}, std::move(sum)};
}

}  // namespace

std::optional<ObservedSkies> observe(MapInputs& inputs, const Setup& setup, Scheduler& scheduler) {
  if (inputs.data.empty()) return std::nullopt;
  const Region region("maps");
  ObservedSkies stored = store_skies(inputs, setup, scheduler);
  inputs.footprints = {};
  inputs.passing_skies = stored.data;
  if (!inputs.keeps_store)
    inputs.passing_skies.insert(inputs.passing_skies.end(), stored.simulations.begin(), stored.simulations.end());
  for (const SkyFile& file : inputs.data) stored.measurement.files.push_back(file.path.string());
  return stored;
}

void compute_beta(const MapInputs& inputs, const ObservedSkies& skies, const Setup& setup, Measurement& measurement,
                  Scheduler& scheduler) {
  const Region region("maps");
  const SkyStore store = store_of(inputs, setup);
  const Index modes = length(setup.late_modes);
  const Index maps = length(skies.data);
  measurement.beta = Array({maps, modes});
  measurement.simulated_beta = Array({inputs.simulations, modes});
  // Each pass over the rings takes all the simulations, so it should take about as many maps.
  const Index passes = ceil_div(maps, std::max<Index>(16, inputs.simulations));
  for (Index pass = 0; pass < passes; ++pass) {
    const Interval some = part_of({0, maps}, pass, passes);
    Identities together(skies.data.begin() + some.begin, skies.data.begin() + some.end);
    together.insert(together.end(), skies.simulations.begin(), skies.simulations.end());
    const std::string name = passes == 1 ? "beta" : fmt::format("beta, part {} of {}", pass + 1, passes);
    const Array beta = sum_beta(together, inputs.simulations, name, setup, store, scheduler);
    for (Index n = 0; n < beta.size(); ++n) {
      const Index sky = n / modes;
      const Index channel =
          sorted(setup.late_modes[n % modes])[2] * length(setup.channels) / setup.late_basis.extent(0);
      const bool is_data = sky < some.size();
      (is_data ? measurement.beta(some.begin + sky, n % modes)
               : measurement.simulated_beta(sky - some.size(), n % modes)) =
          beta.data()[n] / skies.fsky[is_data ? some.begin + sky : 0][setup.channels[channel].field];
    }
  }
}

void remove_stored_skies(const MapInputs& inputs) {
  if (!inputs.data.empty()) SkyStore(inputs.store, 0).remove(inputs.passing_skies);
}

}  // namespace modal::detail
