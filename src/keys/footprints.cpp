#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "keys/experiment.hpp"
#include "keys/instrument.hpp"
#include "keys/map_inputs.hpp"
#include "readers/mask_values.hpp"
#include "readers/noise_values.hpp"

namespace modal::detail {
namespace {

/// 1 where a map is positive.
Map where_positive(Map map) {
  for (double& value : map.values) value = value > 0 ? 1 : 0;
  return map;
}

/// Whether the field's level of noise is to come from its map.
bool lacks_level(const Settings& settings, Field field) { return settings[key_of(field, "noise")].text == "0"; }

/// Reads the keys of one field's footprint.
struct FootprintReader {
  Settings& settings;
  Field field;
  MapInputs& inputs;
  Reporter& reporter;
  bool has_arrays = false;  ///< among the files that were read

  /// A file, or {file, column, index, ordering, units, threshold}.
  std::pair<MapFile, FootprintMap> read(const Value& entry, FootprintRequest::Kind kind) {
    const bool is_map = entry.kind == Value::Kind::map;
    Names allowed{"file", "column", "index", "ordering", "units"};
    if (kind == FootprintRequest::mask) allowed.emplace_back("threshold");
    if (is_map) entry.allow_only(allowed);
    if (is_map && !entry.find("file")) entry.reject("needs the key file");
    MapFormat format{inputs.format.unit};
    format.index = read_index(entry);
    if (const Value* ordering = entry.find("ordering")) format.is_nested = ordering->choice({"ring", "nested"}) == 1;
    if (const Value* units = entry.find("units"))
      format.unit = static_cast<TemperatureUnit>(units->choice(noise_units) % 3);
    if (const Value* columns = entry.find("column")) {
      for (const Value& column : columns->list()) format.columns.push_back(column.scalar());
    }
    MapFile file(settings.input_file(is_map ? *entry.find("file") : entry), format);
    inputs.require_same_coordinates(file);
    has_arrays = has_arrays || file.is_array();
    FootprintMap map =
        read_footprint_map(file, {kind, field, entry.key, format.columns, inputs.format.is_nested}, reporter);
    inputs.require_matching_pixels(file.name(), file.geometry());
    if (!inputs.first_image) inputs.first_image = file.image();
    return {std::move(file), std::move(map)};
  }

  Map one_mask(const Value& entry) {
    auto [file, mask] = read(entry, FootprintRequest::mask);
    const Value* threshold = entry.find("threshold");
    const MaskRequest request{field, entry.key, threshold ? std::optional(threshold->number(1e-6, 1)) : std::nullopt};
    if (!inputs.data.empty() && has_taper(mask.pixels)) {
      if (const MapFile data = inputs.data.front().open(); data.is_map())
        check_data_for_taper(data, file, mask.pixels, request, reporter);
    }
    return cut_mask(file, std::move(mask.pixels), request, reporter);
  }

  /// Each is in place before the next is read, so that their pixels are compared.
  Map mask(const Value& key) {
    Map& product = inputs.footprints[field].mask;
    for (const Value& entry : key.list()) {
      Map own = one_mask(entry);
      product = seen_by_both(std::move(product), std::move(own));
    }
    if (product.empty() || sky_mean(product) == 0) key.reject("leaves no pixel");
    return std::move(product);
  }

  /// Hits say only where the noise is higher. A variance also gives its level, where no key does.
  Map variance(const Value& key, FootprintRequest::Kind kind) {
    const std::string noise = key_of(field, "noise");
    const bool has_level = !lacks_level(settings, field);
    const bool are_hits = kind == FootprintRequest::hits;
    if (are_hits && !has_level) key.reject("says only where the noise is higher; give its mean level as " + noise);
    if (!has_level && settings.has("reuse")) key.reject("the reused result was computed without noise");
    auto [file, map] = read(key, kind);
    const Value* units = key.find("units");
    const int power = power_of_noise(
        file, map.column, {kind, field, key.key, {}, {}},
        units ? std::optional(powers_of_noise_units[units->choice(noise_units) / 3]) : std::nullopt, reporter);
    Map own{file.geometry(), std::move(map.pixels)};
    blank_unobserved(own.values, power);
    const bool is_image = file.image().has_value();
    const Map& own_mask = inputs.footprints[field].mask;
    const Pixels mask = own_mask.empty() ? Pixels() : regraded(own_mask, own.geometry);
    double sum = 0;
    double observed = 0;
    for_each_area(own.geometry, [&, &source = file](Index n, double area) {
      double& value = own.values[n];
      const bool is_gap = !(value < 0 || value > 0) && ((power < 0 && !are_hits) || is_image);
      const double weight = is_gap ? 0 : area * (mask.empty() ? 1 : mask[n]);
      if (!(value > 0) && weight > 0) {
        refuse("{}: {} is {}, and is not masked; {}", source.name(), CarImage::describe_pixel(own.geometry, n), value,
               value < 0 ? "hits and variances cannot be negative" : "mask what was never observed");
      }
      value = !(value > 0) ? 0 : power == 2 ? value : power == -2 ? 1 / value : std::pow(value, 2 / power);
      sum += weight * area * value;
      if (is_image) value *= area;
      observed += weight;
    });
    if (observed == 0) refuse("{}: is 0 wherever the mask is not", file.name());
    if (!has_level) derive_level(key, file, map.column, sum / observed);
    return own;
  }

  /// A map of the noise has gaps only where it may: what lies there was never observed.
  void mask_gaps_of_noise() {
    Footprint& footprint = inputs.footprints[field];
    const double earlier = footprint.mask.empty() ? 1 : sky_mean(footprint.mask);
    const Pixels& variance = footprint.variance.values;
    if (!footprint.variance.geometry.is_car() && std::count(variance.begin(), variance.end(), 0.0) == 0) return;
    Map both = seen_by_both(footprint.mask, where_positive(footprint.variance));
    const double left = sky_mean(both);
    if (left > earlier - 1e-10) return;
    reporter.note(fmt::format("{} noise: its map leaves fsky {:.3f}", letter(field), left));
    footprint.mask = std::move(both);
  }

  /// `mean_variance` is that in a steradian.
  void derive_level(const Value& key, const MapFile& file, Index column, double mean_variance) {
    const TemperatureUnit none = TemperatureUnit::dimensionless;
    TemperatureUnit unit = key.find("units") ? none : file.stated_unit(column).value_or(none);
    if (unit == none && (key.find("units") || inputs.format.unit)) unit = file.unit(column);
    if (unit == none) key.reject("needs the entry units: K2, mK2 or muK2, or 1/K2 and so on for an inverse variance");
    const double level = 1e6 * to_dimensionless(unit, 1) * std::sqrt(mean_variance) * 10800 / pi;
    settings.derive(key_of(field, "noise"), fmt::format("{:.6g}", level));
    const std::string finding =
        fmt::format("{} noise: {:.6g} muK arcmin, the rms of {}", letter(field), level, file.name());
    // COBE's maps have about a third of this.
    if (level < 1e5) return reporter.note(finding);
    reporter.warn(
        fmt::format("{}; if that is an inverse variance, set {}: {{file: ..., units: 1/K2}}", finding, key.key));
  }

  /// Takes a reused result's array where the key is that result's, and keeps a new array for the next.
  template <class Read>
  Map kept_or(const Value& key, const KeptArrays& earlier, KeptArrays& kept, const Read& read_files) {
    has_arrays = earlier.count(key.key) > 0 && !settings.is_changed(key.key);
    Map map = has_arrays ? earlier.at(key.key) : read_files();
    if (has_arrays) kept[key.key] = map;
    return map;
  }

  /// What the first map of the data lacks becomes part of the mask, unless it is so little that it can be filled.
  void mask_gaps_of_data() {
    const MapFile file = inputs.data.front().open();
    if (!file.is_map()) return;
    inputs.require_matching_pixels(file.name(), file.geometry());
    if (file.image()) inputs.first_image = file.image();
    Map seen{file.geometry(), Pixels(file.geometry().pixels(), 1)};
    bool has_zeros = false;
    for (const Index column : file.parts({{field}})) {
      Pixels map = file.pixels(column);
      has_zeros = blank_zeros(map) > 0 || has_zeros;
      for (std::size_t n = 0; n < map.size(); ++n) seen.values[n] = std::isnan(map[n]) ? 0 : seen.values[n];
    }
    if (sky_mean(seen) >= 0.999) return;
    if (sky_mean(seen) == 0) refuse("{}: has no pixel of {} that is not bad", file.name(), letter(field));
    Map& mask = inputs.footprints[field].mask;
    const double earlier = mask.empty() ? 1 : sky_mean(mask);
    Map both = seen_by_both(mask, std::move(seen));
    const double lost = earlier - sky_mean(both);
    if (lost <= 0.001) return;
    const std::string finding = fmt::format("{}: {:.1f}% of the sky is {} in {}", file.name(), 100 * lost,
                                            has_zeros ? "exactly 0" : "unseen", letter(field));
    if (has_zeros || !mask.empty()) {
      reporter.warn(fmt::format("{}, and is masked as well; cover it by {} to say so", finding, key_of(field, "mask")));
    } else {
      reporter.note(finding + ", which is the mask");
    }
    mask = std::move(both);
  }

  void read_all(const KeptArrays& earlier, KeptArrays& kept) {
    Footprint& footprint = inputs.footprints[field];
    if (const Value& key = settings[key_of(field, "mask")]; !key.is_null())
      footprint.mask = kept_or(key, earlier, kept, [&] { return mask(key); });
    const Value* given = nullptr;
    for (const char* name : {"hits", "variance", "ivar"}) {
      const Value& key = settings[key_of(field, name)];
      if (!key.is_null() && given) key.reject("cannot be used with " + given->key);
      if (!key.is_null()) given = &key;
    }
    // An inverse variance or an image tells what was observed, and other maps of the noise need to be told.
    const bool is_inverse = given && given->key == key_of(field, "ivar");
    const bool noise_comes_first = is_inverse || (given && !inputs.data.empty() && inputs.data.front().open().image());
    if (!inputs.data.empty() && !noise_comes_first) mask_gaps_of_data();
    if (!given) return;
    const auto kind = is_inverse                            ? FootprintRequest::ivar
                      : given->key == key_of(field, "hits") ? FootprintRequest::hits
                                                            : FootprintRequest::variance;
    footprint.variance = kept_or(*given, earlier, kept, [&] { return variance(*given, kind); });
    mask_gaps_of_noise();
    if (!inputs.data.empty() && noise_comes_first) mask_gaps_of_data();
  }
};

void check_derived_levels(const Settings& settings, Reporter& reporter) {
  const double of_t = settings["experiment.T.noise"].number();
  const double of_e = settings["experiment.E.noise"].number();
  if (of_t == 0 || std::abs(of_e / of_t - 1) > 0.05) return;
  reporter.warn(
      fmt::format("the maps of the noise give T and E the same level, but Q and U are usually sqrt(2) times noisier "
                  "than I; set experiment.E.noise to {:.6g} for that, or to {:.6g} if they are not",
                  std::sqrt(2.0) * of_e, of_e));
}

}  // namespace

Geometry MapInputs::footprint_geometry() const {
  Geometry finest;
  for (const auto& [mask, variance] : footprints) {
    for (const Map* map : {&mask, &variance}) finest = length(map->values) > finest.pixels() ? map->geometry : finest;
  }
  return finest;
}

void MapInputs::require_matching_pixels(const std::string& source, const Geometry& geometry) const {
  const Geometry theirs = footprint_geometry();
  if (theirs.empty() || theirs.matches(geometry)) return;
  refuse(
      "{}: its pixel grid, {}, does not match that of the other maps, {}; CAR maps must share their steps and the "
      "centres of their pixels, and do not mix with HEALPix",
      source, geometry.describe(), theirs.describe());
}

void MapInputs::require_same_coordinates(const MapFile& file) {
  const std::string own = file.coordinates();
  if (coordinates.first.empty()) coordinates = {own, file.name()};
  if (own.empty() || own == coordinates.first) return;
  refuse("{}: is in {} coordinates, but {} is in {} ones; rotate one of them", file.name(), own, coordinates.second,
         coordinates.first);
}

std::shared_ptr<MapInputs> read_footprints(Settings& settings, KeptArrays& kept, Reporter& reporter) {
  auto inputs = std::make_shared<MapInputs>();
  inputs->format = read_map_format(settings);
  if (settings.has("maps.data")) inputs->data = list_sky_files(settings, settings["maps.data"], inputs->format);
  const std::set<Field> fields = read_fields(settings["fields"]);
  const KeptArrays earlier = std::exchange(kept, {});
  const bool derives_both =
      fields.size() == 2 && lacks_level(settings, temperature) && lacks_level(settings, polarisation);
  for (const Field field : fields) FootprintReader{settings, field, *inputs, reporter}.read_all(earlier, kept);
  if (derives_both) check_derived_levels(settings, reporter);
  if (fields.size() == 2 && inputs->footprints[0].mask.empty() != inputs->footprints[1].mask.empty()) {
    reporter.warn("only one of T and E has a mask; set both experiment.T.mask and experiment.E.mask");
  }
  return inputs;
}

}  // namespace modal::detail
