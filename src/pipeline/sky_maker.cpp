#include "pipeline/sky_maker.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "estimator/simulation.hpp"
#include "estimator/spectrum_check.hpp"
#include "keys/instrument.hpp"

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

}  // namespace

Observer& SkyMaker::observer(Index nside, bool is_map) {
  const std::pair kind{nside, is_map && inputs_.has_pixel_window};
  if (!observer_ || kind != kind_) observer_.emplace(setup_, inputs_.footprints, nside, kind.second);
  kind_ = kind;
  return *observer_;
}

WhitenedSky SkyMaker::read(const SkyFile& source, Reporter& reporter, Measurement* picture) {
  const Region region("read");
  MapFile file = source.open();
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

WhitenedSky SkyMaker::simulate(Index number, bool is_map) {
  Observer& seen = observer(inputs_.data.front().nside, is_map);
  const SimulatedSky sky(seen, {inputs_.seed, Draws::error_bars, static_cast<std::uint32_t>(number)});
  if (!seen.has_footprint()) return seen.whiten(sky.multipoles());
  SkyMaps maps = sky.maps();
  seen.clean(maps);
  return seen.whiten(seen.to_multipoles(maps));
}

void SkyMaker::draw(const SkyMaps& maps, Measurement& picture) const {
  constexpr Index latitudes = 256;
  const Pixels& map = maps.i.empty() ? maps.q : maps.i;
  const Mask& mask = observer_->mask(setup_.channels.front().field);
  picture.filled_map = sample_on_grid(map, latitudes);
  std::for_each_n(picture.filled_map.data(), picture.filled_map.size(),
                  [&](double& value) { value *= 1e6 * setup_.cosmology.t_cmb; });
  picture.mask = sample_on_grid(mask.empty() ? Pixels(12, 1) : Pixels(mask.begin(), mask.end()), latitudes);
}

}  // namespace modal::detail
