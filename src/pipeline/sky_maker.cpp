#include "pipeline/sky_maker.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "estimator/sky/sky_checks.hpp"
#include "keys/instrument.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// Returns, for each field that has bad pixels, a mask that covers them too. They are filled, but the simulations do
/// not have them, so many would spoil the linear term.
PerField<Mask> mask_bad_pixels(SkyMaps& maps, const Observer& observer, const SkyFile& source, Reporter& reporter) {
  const std::string file = source.path.string();
  PerField<Mask> masks;
  for (Index part = 0; part < length(maps); ++part) {
    Pixels& map = maps[part];
    const Field field = part == 0 ? temperature : polarisation;
    const Mask& mask = observer.mask(field);
    if (source.template_name.empty()) blank_zeros(map);
    Index bad = 0;
    for (std::size_t n = 0; n < map.size(); ++n) {
      if (!std::isnan(map[n]) || !(mask.empty() || mask[n])) continue;
      if (masks[field].empty()) masks[field] = mask.empty() ? Mask(map.size(), true) : mask;
      masks[field][n] = false;
      ++bad;
    }
    if (bad == 0) continue;
    const std::string finding = fmt::format(
        "{}: {} pixels of {} are NaN, exactly 0 or marked as bad, and are not masked", file, bad, "IQU"[part]);
    if (1000 * bad > length(map)) refuse("{}; cover them by {}", finding, key_of(field, "mask"));
    reporter.warn(finding + "; they are filled from their neighbours");
  }
  return masks;
}

void draw_picture(const Observer& observer, const float* map, MapSummary& picture) {
  constexpr Index latitudes = 256;
  const Mask& mask = observer.mask(observer.experiment().fields.front().field);
  const double to_microkelvin = 1e6 * observer.experiment().cosmology.t_cmb;
  picture.filled_map = sample_on_grid(
      observer.geometry(), [&](Index n) { return to_microkelvin * map[n]; }, latitudes);
  picture.mask = sample_on_grid(
      mask.empty() ? Geometry{1} : observer.geometry(), [&](Index n) { return mask.empty() || mask[n]; }, latitudes);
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
                          const Parallelism& parallelism, Reporter& reporter) {
  for (Index x = 0; x < length(observer.experiment().fields); ++x) {
    const NoisePattern pattern = judge_noise_pattern(observer, sky, x, parallelism);
    const Field field = observer.experiment().fields[x].field;
    if (pattern == NoisePattern::steeper) {
      reporter.warn(
          fmt::format("{}: {} is far louder where its noise is high than the map of the noise says; if that is an "
                      "rms, give it as {}: {{file: ..., units: muK}}",
                      file, letter(field), key_of(field, "variance")));
    }
    if (pattern != NoisePattern::inverse) continue;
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
    observer_.emplace(experiment_, inputs_.footprints, source.geometry, kind.second);
    if (inputs_.is_optimal) model_.emplace(*observer_);
    expected_.reset();
  }
  kind_ = kind;
  return *observer_;
}

std::pair<SeenSky, SkyPower> SkyMaker::read(const SkyFile& source, Reporter& reporter, MapSummary* picture) {
  const Region region("read");
  MapFile file = source.open();
  const Observer& seen = observer(source);
  SkyPower power{file.name(), {}, false, file.advice_on_tables()};
  const double t_cmb = experiment_.cosmology.t_cmb;
  const bool is_cmb = source.template_name.empty();
  SeenSky sky = file.is_map() ? SeenSky() : file.multipoles(experiment_.fields, t_cmb);
  if (!source.geometry.empty()) {
    SimulationBatch& batch = batch_for(1, true, source);
    SkyMaps maps =
        file.is_map() ? file.maps(source.own_fields(experiment_.fields), t_cmb, source.geometry) : batch.maps_of(sky);
    if (source.lacks_polarisation) maps[1] = maps[2] = Pixels(maps[0].size());
    const PerField<Mask> masks = mask_bad_pixels(maps, seen, source, reporter);
    sky = batch.observe(maps, masks, [&](const float* cleaned) {
      power.has_bright_regions = has_bright_regions(seen, cleaned, experiment_.fields.front().field);
      if (picture) draw_picture(seen, cleaned, *picture);
    });
    const auto turned = [&] {
      for (double& u : maps.back()) u = -u;
      return batch.observe(maps, masks);
    };
    if (is_cmb && source.is_map && !sky.b.empty() && has_other_sign_of_u(seen, sky, turned))
      report_sign_of_u(source, reporter);
    sky.b = WhitenedSky();
  }
  if (!is_cmb) return {std::move(sky), std::move(power)};
  const WhitenedSky whitened = seen.whiten(sky);
  power.power = power_of(experiment_, whitened);
  check_units(seen, power);
  if (picture) check_noise_patterns(seen, whitened, file.name(), parallelism_, reporter);
  return {std::move(sky), std::move(power)};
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

SimulationBatch& SkyMaker::batch_for(Index skies, bool is_lone, const SkyFile& like) {
  Observer& seen = observer(like);
  if (batch_ && batch_->suits(skies, is_lone)) return *batch_;
  SimulationBatch::Weights weights{};
  for (Index x = 0; model_ && x < length(experiment_.fields); ++x) {
    if (model_->fields[x].takes_pixels) weights[experiment_.fields[x].field] = model_->fields[x].weights.data();
  }
  return batch_.emplace(seen, skies, is_lone, weights, parallelism_);
}

void SkyMaker::shrink() {
  batch_.reset();
  if (observer_) observer_->shrink();
}

std::vector<Draws> SkyMaker::draws_of(const std::vector<Index>& numbers) const {
  std::vector<Draws> draws;
  draws.reserve(numbers.size());
  for (const Index number : numbers)
    draws.push_back({inputs_.seed, Draws::error_bars, static_cast<std::uint32_t>(number)});
  return draws;
}

std::vector<SeenSky> SkyMaker::simulate(const std::vector<Index>& numbers, const SkyFile& like) {
  const Observer& seen = observer(like);
  if (seen.has_footprint()) return batch_for(length(numbers), false, like).observe(draws_of(numbers));
  std::vector<SeenSky> skies;
  for (const Draws& draws : draws_of(numbers)) skies.push_back(drawn_sky(seen, draws));
  return skies;
}

std::vector<WhitenedSky> SkyMaker::twins(const std::vector<Index>& numbers, const SkyFile& like) {
  return batch_for(length(numbers), false, like).twins(draws_of(numbers));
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
    std::vector<SeenSky> seen = batch_for(ceil_div(length(skies), batches), false, like)
                                    .observe(std::vector<WhitenedSky>(first, first + some.size()));
    std::vector<WhitenedSky> passed = filter(std::move(seen), like);
    std::move(passed.begin(), passed.end(), skies.begin() + some.begin);
  }
  shrink();
  return skies;
}

void in_batches(const std::string& name, const std::vector<Index>& numbers, Index most, Scheduler& scheduler,
                const std::function<void(const std::vector<Index>&)>& task) {
  // Every rank must cut the same batches.
  Index size = std::clamp<Index>(ceil_div(length(numbers), scheduler.communicator().size()), 1, most);
  scheduler.communicator().broadcast(size);
  scheduler.run_tasks(name, ceil_div(length(numbers), size), [&](Index batch) {
    task({numbers.begin() + batch * size, numbers.begin() + std::min((batch + 1) * size, length(numbers))});
  });
}

}  // namespace modal::detail
