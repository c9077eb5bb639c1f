#include "pipeline/sky_maker.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "estimator/sky/simulation.hpp"
#include "estimator/sky/sky_checks.hpp"
#include "keys/instrument.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// A few bad pixels are filled. The simulations do not have them, so many would spoil the linear term.
void check_bad_pixels(SkyMaps& maps, const Observer& observer, const std::string& file, Reporter& reporter) {
  for (const auto& [map, field] :
       {std::pair(&maps.i, temperature), std::pair(&maps.q, polarisation), std::pair(&maps.u, polarisation)}) {
    const Mask& mask = observer.mask(field);
    blank_zeros(*map);
    Index bad = 0;
    for (std::size_t n = 0; n < map->size(); ++n) bad += std::isnan((*map)[n]) && (mask.empty() || mask[n]) ? 1 : 0;
    if (bad == 0) continue;
    const std::string finding =
        fmt::format("{}: {} pixels of {} are NaN, exactly 0 or marked as bad, and are not masked", file, bad,
                    map == &maps.i   ? "I"
                    : map == &maps.q ? "Q"
                                     : "U");
    if (1000 * bad > length(*map)) refuse("{}; cover them by {}", finding, key_of(field, "mask"));
    reporter.warn(finding + "; they are filled from their neighbours");
  }
}

/// The user's word stands.
void report_sign_of_u(const SkyFile& source, Reporter& reporter) {
  const std::string finding =
      source.path.string() +
      ": its B is as strong as its E, and the two fit the model with the other sign of U; set maps.polarisation to the "
      "convention that it has, IAU or COSMO";
  if (!source.format.is_iau) refuse("{}", finding);
  reporter.warn(finding);
}

void check_noise_patterns(const Observer& observer, const WhitenedSky& sky, const std::string& file,
                          Reporter& reporter) {
  for (Index x = 0; x < length(observer.experiment().fields); ++x) {
    if (!has_inverse_noise(observer, sky, x)) continue;
    const Field field = observer.experiment().fields[x].field;
    reporter.warn(
        fmt::format("{}: {} is quieter where its noise is said to be higher; an inverse variance needs {}: {{file: "
                    "..., units: 1/muK2}}, and only hits go under {}",
                    file, letter(field), key_of(field, "variance"), key_of(field, "hits")));
  }
}

}  // namespace

Observer& SkyMaker::observer(const SkyFile& source) {
  const std::pair kind{source.geometry, source.is_map && inputs_.has_pixel_window};
  if (!observer_ || kind != kind_) {
    shrink();
    observer_.emplace(experiment_, inputs_.footprints, source.geometry, kind.second, parallelism_);
    if (inputs_.is_optimal) model_.emplace(*observer_);
    expected_.reset();
  }
  kind_ = kind;
  return *observer_;
}

SimulationBatch::Weights SkyMaker::pixel_weights() const {
  SimulationBatch::Weights weights{};
  for (Index x = 0; model_ && x < length(experiment_.fields); ++x) {
    if (model_->fields[x].takes_pixels) weights[experiment_.fields[x].field] = model_->fields[x].weights.data();
  }
  return weights;
}

void SkyMaker::add_weighted(SkyMaps maps, SeenSky& sky) const {
  const Observer& seen = observer_.value();
  const SimulationBatch::Weights weights = pixel_weights();
  for (Index x = 0; x < length(experiment_.fields); ++x) {
    const Field field = experiment_.fields[x].field;
    if (!weights[field]) continue;
    for (Pixels* map : field == temperature ? std::vector{&maps.i} : std::vector{&maps.q, &maps.u})
      std::transform(map->begin(), map->end(), weights[field], map->begin(), std::multiplies<>());
    const Multipoles own =
        field == temperature ? seen.transform().analyse(maps.i, 0) : seen.transform().analyse(maps.q, maps.u, 0)[0];
    sky.weighted.resize(sky.filled.size());
    std::copy(own.begin(), own.end(), &sky.weighted[x * length(own)]);
  }
}

std::pair<SeenSky, SkyPower> SkyMaker::read(const SkyFile& source, Reporter& reporter, MapSummary* picture) {
  const Region region("read");
  MapFile file = source.open();
  Observer& seen = observer(source);
  SkyPower power{file.name(), {}};
  const double t_cmb = experiment_.cosmology.t_cmb;
  SkyMultipoles multipoles = file.is_map() ? SkyMultipoles() : file.multipoles(experiment_.fields, t_cmb);
  SkyMaps maps;
  if (!source.geometry.empty()) {
    maps = file.is_map() ? file.maps(experiment_.fields, t_cmb, source.geometry) : seen.to_maps(multipoles);
    check_bad_pixels(maps, seen, source.path.string(), reporter);
    seen.clean(maps);
    multipoles = seen.to_multipoles(maps);
    power.has_bright_regions =
        has_bright_regions(seen, maps.i.empty() ? maps.q : maps.i, experiment_.fields.front().field);
    if (source.is_map && !maps.q.empty() && has_other_sign_of_u(seen, maps, multipoles))
      report_sign_of_u(source, reporter);
    if (picture) draw(maps, *picture);
  }
  SeenSky own = seen.seen(multipoles);
  add_weighted(std::move(maps), own);
  const WhitenedSky sky = seen.whiten(multipoles);
  power.power = power_of(experiment_, sky);
  check_units(seen, power);
  if (picture) check_noise_patterns(seen, sky, file.name(), reporter);
  return {std::move(own), std::move(power)};
}

ExpectedPower SkyMaker::simulated_power(const SkyFile& like, const Identities& stored) {
  const Index count = stored.empty() ? 2 : std::min<Index>(length(stored), 8);
  ExpectedPower mean{Array({length(experiment_.fields), observer(like).order().lmax + 1}), count};

  for (Index n = 0; n < count; ++n) {
    const WhitenedSky sky =
        stored.empty() ? observer(like).whiten(simulate({n}, like).front()) : sky_store(inputs_).get(stored[n]);
    add_multiple(1 / static_cast<double>(count), power_of(experiment_, sky).data(), mean.power.data(),
                 mean.power.size());
  }
  return mean;
}

void SkyMaker::check(const SkyFile& source, const SkyPower& sky, const Identities& stored, Reporter& reporter) {
  const Observer& seen = observer(source);
  if (!expected_) expected_ = seen.has_footprint() ? simulated_power(source, stored) : model_power(seen);
  check_spectrum(seen, sky, *expected_, source.is_map, reporter);
}

Index SkyMaker::batch_size(Index wanted, const SkyFile& like) {
  const Observer& seen = observer(like);
  return seen.has_footprint()
             ? SimulationBatch::size_for(seen, wanted, model_ ? OptimalFilter::copies : 1, parallelism_)
             : 1;
}

SimulationBatch& SkyMaker::batch_for(Index skies, const SkyFile& like) {
  Observer& seen = observer(like);
  if (!batch_ || batch_size_ < skies) {
    batch_.reset();
    batch_.emplace(seen, batch_size_ = skies, pixel_weights(), parallelism_);
  }
  return *batch_;
}

std::vector<SeenSky> SkyMaker::simulate(const std::vector<Index>& numbers, const SkyFile& like) {
  const Observer& seen = observer(like);
  std::vector<Draws> draws;
  std::vector<SeenSky> skies;
  for (const Index number : numbers) {
    draws.push_back({inputs_.seed, Draws::error_bars, static_cast<std::uint32_t>(number)});
    if (!seen.has_footprint()) skies.push_back(seen.seen(SimulatedSky(seen, draws.back()).multipoles()));
  }
  return seen.has_footprint() ? batch_for(length(numbers), like).observe(draws) : skies;
}

std::vector<WhitenedSky> SkyMaker::filter(std::vector<SeenSky> skies, const SkyFile& like) {
  Observer& seen = observer(like);
  if (!model_) {
    std::vector<WhitenedSky> whitened(skies.size());
    for (std::size_t n = 0; n < skies.size(); ++n) whitened[n] = seen.whiten(std::exchange(skies[n], {}));
    return whitened;
  }
  // Its maps take the place of the batch's, which cost little beside a solve.
  batch_.reset();
  OptimalFilter solve(seen, *model_, length(skies), parallelism_);
  const Stopwatch watch;
  constexpr double patience = 20;
  double noted = 0;
  Index iterations = 0;
  std::vector<WhitenedSky> filtered = solve(std::move(skies), record_, [&](double done) {
    ++iterations;
    if (watch.seconds() < noted + patience) return;
    noted = watch.seconds();
    reporter_.note(fmt::format("optimal filter: iteration {}, about {:.0f}% of the way", iterations, 100 * done));
  });
  if (watch.seconds() > patience)
    reporter_.note(fmt::format("optimal filter: {} skies took {} iterations and {:.0f} s", filtered.size(), iterations,
                               watch.seconds()));
  return filtered;
}

std::vector<WhitenedSky> SkyMaker::pass(std::vector<WhitenedSky> skies, const SkyFile& like) {
  const Index batches = ceil_div(length(skies), batch_size(length(skies), like));
  for (Index batch = 0; batch < batches; ++batch) {
    const Interval some = part_of({0, length(skies)}, batch, batches);
    const auto first = std::make_move_iterator(skies.begin() + some.begin);
    std::vector<SeenSky> seen =
        batch_for(ceil_div(length(skies), batches), like).observe(std::vector<WhitenedSky>(first, first + some.size()));
    std::vector<WhitenedSky> passed = filter(std::move(seen), like);
    std::move(passed.begin(), passed.end(), skies.begin() + some.begin);
  }
  shrink();
  return skies;
}

void SkyMaker::draw(const SkyMaps& maps, MapSummary& picture) const {
  constexpr Index latitudes = 256;
  const Pixels& map = maps.i.empty() ? maps.q : maps.i;
  const Geometry& geometry = observer_.value().geometry();
  const Mask& mask = observer_.value().mask(experiment_.fields.front().field);
  picture.filled_map = sample_on_grid(geometry, map, latitudes);
  std::for_each_n(picture.filled_map.data(), picture.filled_map.size(),
                  [&](double& value) { value *= 1e6 * experiment_.cosmology.t_cmb; });
  picture.mask = mask.empty() ? sample_on_grid({1}, Pixels(12, 1), latitudes)
                              : sample_on_grid(geometry, Pixels(mask.begin(), mask.end()), latitudes);
}

}  // namespace modal::detail
