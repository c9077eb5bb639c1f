#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/refuse.hpp"
#include "keys/experiment.hpp"
#include "keys/instrument.hpp"
#include "keys/map_inputs.hpp"

namespace modal::detail {
namespace {

struct FootprintMap {
  std::string file;
  Pixels pixels;
  double unit = 1;  ///< in kelvin, if it was asked for
};

/// A file, or {file, column, ordering}.
FootprintMap read_footprint_map(Settings& settings, const Value& key, const Names& usual_columns, bool needs_unit,
                                MapInputs& inputs) {
  const bool is_map = key.kind == Value::Kind::map;
  if (is_map) key.allow_only({"file", "column", "ordering", "units"});
  if (is_map && !key.find("file")) key.reject("needs the key file");
  const Path path = settings.input_file(is_map ? *key.find("file") : key);
  MapFormat format{inputs.format.unit, {}};
  if (const Value* ordering = key.find("ordering")) format.is_nested = ordering->choice({"ring", "nested"}) == 1;
  if (const Value* units = key.find("units"))
    format.unit = static_cast<TemperatureUnit>(units->choice({"K2", "mK2", "muK2"}));
  const MapFile file(path, format);
  if (file.nside() == 0) refuse("{}: holds multipoles, but {} must be a map", path.string(), key.key);
  inputs.require_same_coordinates(file, path);
  const Value* choice = key.find("column");
  const Index column = file.find_column(choice ? std::optional(choice->scalar()) : std::nullopt, usual_columns);
  FootprintMap map{path.string(), file.pixels(column)};
  if (!needs_unit) return map;
  const TemperatureUnit unit =
      key.find("units") ? file.unit(column) : file.stated_unit(column).value_or(TemperatureUnit::dimensionless);
  const TemperatureUnit taken = unit == TemperatureUnit::dimensionless ? file.unit(column) : unit;
  if (taken == TemperatureUnit::dimensionless) key.reject("needs the entry units: K2, mK2 or muK2");
  map.unit = to_dimensionless(taken, 1);
  return map;
}

Pixels read_mask(Settings& settings, Field field, MapInputs& inputs, Reporter& reporter) {
  const Names usual = field == temperature ? Names{"tmask", "t_mask", "mask"} : Names{"pmask", "p_mask", "mask"};
  FootprintMap mask = read_footprint_map(settings, settings[key_of(field, "mask")], usual, false, inputs);
  Index partial = 0;
  Index observed = 0;
  for (double& value : mask.pixels) {
    if (value < -0.01 || value > 1.01) {
      refuse(
          "{}: has the value {:g}, but a mask lies between 0 and 1; if it is in another column, set {}: {{file: ..., "
          "column: ...}}",
          mask.file, value, key_of(field, "mask"));
    }
    partial += value > 0.01 && value < 0.99 ? 1 : 0;
    value = value >= 0.5 ? 1 : 0;
    observed += value > 0 ? 1 : 0;
  }
  const double fsky = static_cast<double>(observed) / static_cast<double>(mask.pixels.size());
  if (observed == 0) refuse("{}: masks every pixel; a mask is 0 where masked and 1 where observed", mask.file);
  reporter.note(fmt::format("{} mask: {}, nside {}, fsky {:.3f}{}", letter(field), mask.file, nside_of(mask.pixels),
                            fsky, partial > 0 ? "; its taper is cut at 0.5, since filling takes its place" : ""));
  if (fsky < 0.3) {
    reporter.warn(
        fmt::format("{}: leaves only {:.0f}% of the sky, where dividing by fsky is a poor normalisation; is it 1 "
                    "where masked?",
                    mask.file, 100 * fsky));
  }
  return std::move(mask.pixels);
}

/// Hits say only where the noise is higher. A variance also gives its level, where no key does.
Pixels read_variance(Settings& settings, Field field, MapInputs& inputs, Reporter& reporter) {
  const Value& hits = settings[key_of(field, "hits")];
  const Value& variance = settings[key_of(field, "variance")];
  const std::string noise = key_of(field, "noise");
  if (!hits.is_null() && !variance.is_null()) variance.reject("cannot be used with " + hits.key);
  const bool has_level = settings[noise].text != "0";
  if (!hits.is_null() && !has_level)
    hits.reject("says only where the noise is higher; give its mean level as " + noise);
  if (!has_level && settings.has("reuse")) variance.reject("the reused result was computed without noise");
  const Names usual = !hits.is_null() ? Names{"hits", "n_obs", "nobs", "nhits"}
                                      : Names{field == temperature ? "ii_cov" : "qq_cov", "variance", "var"};
  FootprintMap map = read_footprint_map(settings, hits.is_null() ? variance : hits, usual, !has_level, inputs);
  const Pixels& own_mask = inputs.footprints[field].mask;
  const Pixels mask = own_mask.empty() ? Pixels() : regraded(own_mask, nside_of(map.pixels));
  double sum = 0;
  double count = 0;
  for (std::size_t n = 0; n < map.pixels.size(); ++n) {
    double& value = map.pixels[n];
    const double weight = mask.empty() ? 1 : mask[n];
    if (!(value > 0) && weight > 0) {
      refuse("{}: pixel {} in RING order is {}, and is not masked; mask what was never observed", map.file, n, value);
    }
    value = !(value > 0) ? 0 : hits.is_null() ? value : 1 / value;
    sum += weight * value;
    count += weight;
  }
  if (!has_level) {
    const double pixel_arcmin = 10800 / pi * std::sqrt(4 * pi / static_cast<double>(map.pixels.size()));
    settings.derive(noise, fmt::format("{:.6g}", 1e6 * map.unit * std::sqrt(sum / count) * pixel_arcmin));
    reporter.note(fmt::format("{} noise: {} muK arcmin, the rms of {}", letter(field), settings[noise].text, map.file));
  }
  return std::move(map.pixels);
}

/// The share of the sky that all the fields see.
void settle_fsky(Settings& settings, const MapInputs& inputs, Reporter& reporter) {
  Pixels both;
  for (const Footprint& footprint : inputs.footprints) {
    if (footprint.mask.empty()) continue;
    const Pixels mask = regraded(footprint.mask, inputs.footprint_nside());
    both.resize(mask.size(), 1);
    std::transform(both.begin(), both.end(), mask.begin(), both.begin(), std::multiplies<>());
  }
  if (both.empty()) return;
  const double fsky = std::accumulate(both.begin(), both.end(), 0.0) / static_cast<double>(both.size());
  if (fsky == 0) settings["experiment.E.mask"].reject("has no pixel in common with experiment.T.mask");
  if (const Value& given = settings["experiment.fsky"];
      settings.is_changed(given.key) && std::abs(given.number() - fsky) > 1e-3) {
    reporter.warn(
        fmt::format("{}: experiment.fsky has no effect beside a mask, which gives {:.3f}", given.place, fsky));
  }
  settings.derive("experiment.fsky", fmt::format("{}", fsky));
}

}  // namespace

Index MapInputs::footprint_nside() const {
  Index nside = 0;
  for (const auto& [mask, variance] : footprints) nside = std::max({nside, nside_of(mask), nside_of(variance)});
  return nside;
}

void MapInputs::require_same_coordinates(const MapFile& file, const Path& path) {
  const std::string own = file.coordinates();
  if (coordinates.first.empty()) coordinates = {own, path};
  if (own.empty() || own == coordinates.first) return;
  refuse("{}: is in {} coordinates, but {} is in {} ones; rotate one of them", path.string(), own,
         coordinates.second.string(), coordinates.first);
}

std::shared_ptr<MapInputs> read_footprints(Settings& settings, Reporter& reporter) {
  auto inputs = std::make_shared<MapInputs>();
  if (settings.has("maps.units"))
    inputs->format.unit = static_cast<TemperatureUnit>(settings["maps.units"].choice(temperature_unit_names));
  if (settings.has("maps.ordering"))
    inputs->format.is_nested = settings["maps.ordering"].choice({"ring", "nested"}) == 1;
  const std::set<Field> fields = read_fields(settings["fields"]);
  for (const Field field : fields) {
    Footprint& footprint = inputs->footprints[field];
    if (settings.has(key_of(field, "mask"))) footprint.mask = read_mask(settings, field, *inputs, reporter);
    if (settings.has(key_of(field, "hits")) || settings.has(key_of(field, "variance"))) {
      footprint.variance = read_variance(settings, field, *inputs, reporter);
    }
  }
  if (fields.size() == 2 && inputs->footprints[0].mask.empty() != inputs->footprints[1].mask.empty()) {
    reporter.warn("only one of T and E has a mask; set both experiment.T.mask and experiment.E.mask");
  }
  settle_fsky(settings, *inputs, reporter);
  return settings.observes_skies() ? inputs : nullptr;
}

}  // namespace modal::detail
