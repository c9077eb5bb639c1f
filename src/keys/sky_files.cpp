// The keys that name files of skies.

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "keys/map_inputs.hpp"
#include "keys/template_keys.hpp"
#include "readers/template_curve.hpp"

namespace modal::detail {
namespace {

/// What the entries that are given say, over `format`.
MapFormat overridden(MapFormat format, const Value* units, const Value* ordering, const Value* sign) {
  const auto is_given = [](const Value* entry) { return entry && !entry->is_null(); };
  if (is_given(units)) format.unit = static_cast<TemperatureUnit>(units->choice(temperature_unit_names));
  if (is_given(ordering)) format.is_nested = ordering->choice({"ring", "nested"}) == 1;
  if (is_given(sign)) format.is_iau = sign->choice({"COSMO", "IAU"}) == 1;
  return format;
}

MapFormat format_of_entry(const Value& entry, const MapFormat& common) {
  entry.allow_only({"file", "column", "index", "units", "ordering", "polarisation"});
  if (!entry.find("file")) entry.reject("needs the key file");
  MapFormat format = overridden(common, entry.find("units"), entry.find("ordering"), entry.find("polarisation"));
  format.index = read_index(entry);
  if (const Value* columns = entry.find("column")) {
    for (const Value& column : columns->list()) format.columns.push_back(column.scalar());
    if (format.columns.size() > 3) columns->reject("names I, or Q and U, or I, Q and U");
  }
  return format;
}

void warn_of_doubts(const MapFile& file, const std::vector<ObservedField>& fields, Reporter& reporter) {
  const Index column = file.unit_column(fields);
  if (const TemperatureUnit unit = file.unit(column), stated = file.stated_unit(column).value_or(unit);
      stated != unit) {
    reporter.warn(fmt::format("{}: says that it is in {}, but maps.units = {} is taken", file.name(),
                              temperature_unit_names[static_cast<int>(stated)],
                              temperature_unit_names[static_cast<int>(unit)]));
  }
  for (const std::string& doubt : file.doubts(fields.back().field == polarisation)) reporter.warn(doubt);
  if (fields.back().field == temperature && file.guesses_temperature()) {
    reporter.warn(
        fmt::format("{}: no title says which column is T, and the first, {}, is taken; give the map as {{file: "
                    "..., column: ...}}",
                    file.name(), quoted_excerpt(file.titles()[column])));
  }
}

}  // namespace

MapFile SkyFile::open() const {
  MapFile file(path, format);
  if (file.is_map() && !file.is_nested())
    refuse("{}: does not state its ORDERING; set maps.ordering to ring or nested", file.name());
  return file;
}

std::vector<ObservedField> SkyFile::own_fields(const std::vector<ObservedField>& fields) const {
  const Interval all = multipoles_of(fields);
  return lacks_polarisation ? std::vector<ObservedField>{{temperature, all.begin, all.end - 1}} : fields;
}

void check_resolution(const std::string& source, const Geometry& geometry, Index lmax, Reporter* reporter) {
  const Index highest = geometry.highest_multipole();
  if (lmax > highest) {
    refuse("{}: {} hold{} multipoles up to {}, but lmax is {}; lower lmax", source, geometry.describe(),
           geometry.is_car() ? "" : "s", highest, lmax);
  }
  if (reporter && 6 * lmax > 5 * (highest + 1)) {
    reporter->warn(fmt::format("{}: lmax = {} is above {}, where the pixels give the multipoles poorly; lower lmax",
                               source, lmax, geometry.is_car() ? std::to_string(5 * (highest + 1) / 6) : "2.5 nside"));
  }
}

std::vector<Index> read_index(const Value& entry) {
  std::vector<Index> index;
  if (const Value* places = entry.find("index")) {
    for (const Value& place : places->list()) index.push_back(place.integer(0, limits::skies));
  }
  return index;
}

MapFormat read_map_format(const Settings& settings) {
  return overridden({}, &settings["maps.units"], &settings["maps.ordering"], &settings["maps.polarisation"]);
}

std::vector<SkyFile> list_sky_files(Settings& settings, const Value& key, const MapFormat& format) {
  std::vector<SkyFile> files;
  for (const Value& entry : key.list()) {
    const bool is_map = entry.kind == Value::Kind::map;
    const MapFormat own = is_map ? format_of_entry(entry, format) : format;
    for (const Path& path : settings.input_files_like(is_map ? *entry.find("file") : entry))
      files.push_back({path, own});
  }
  if (files.empty() || length(files) > limits::skies) key.reject(fmt::format("must name 1 to {} files", limits::skies));
  return files;
}

void inspect_sky_files(std::vector<SkyFile>& files, const std::vector<ObservedField>& fields, MapInputs& inputs,
                       Reporter& reporter) {
  const Index lmax = multipoles_of(fields).end - 1;
  for (SkyFile& source : files) {
    const bool is_first = &source == files.data();
    const MapFile file = source.open();
    inputs.require_same_coordinates(file);
    Reporter silent;
    warn_of_doubts(file, fields, is_first ? reporter : silent);
    source.is_map = file.is_map();
    Geometry& geometry = source.geometry =
        with_margin(source.is_map ? file.geometry() : inputs.footprint_geometry(), lmax);
    if (geometry.empty()) continue;
    while (!source.is_map && geometry.nside > 0 && 3 * geometry.nside < 2 * lmax) geometry.nside *= 2;
    inputs.require_matching_pixels(file.name(), source.is_map ? file.geometry() : geometry);
    check_resolution(file.name(), geometry, lmax, is_first ? &reporter : nullptr);
  }
}

void read_template_maps(Settings& settings, const std::vector<Value>& entries, const Experiment& experiment,
                        MapInputs& inputs, Reporter& reporter) {
  for (const Value& entry : entries) {
    for_template(entry, [&] {
      // The keys `maps` describe the data. Their unit would silence the refusal of a flux.
      const Value& key = *entry.find("map");
      std::vector<SkyFile> files = list_sky_files(settings, key, {template_unit(key.find("units") ? key : entry)});
      SkyFile& own = files.front();
      const MapFile file(own.path, own.format);
      if (!own.format.is_nested && (file.is_array() || !file.is_nested()))
        own.format.is_nested = inputs.format.is_nested;
      if (!own.format.is_iau && file.is_array()) own.format.is_iau = inputs.format.is_iau;
      const Index columns = own.format.columns.empty() ? file.value_columns().size() : length(own.format.columns);
      own.template_name = template_name(entry);
      own.lacks_polarisation = file.is_map() && columns < 3 && experiment.fields.size() > 1;
      const std::vector<ObservedField> fields = own.own_fields(experiment.fields);
      const Index column = file.unit_column(fields);
      if (!own.format.unit && file.written_unit(column).is_not_thermodynamic)
        refuse("{}: is in {}; {}", file.name(), quoted_excerpt(file.unit_text(column)), advice_on_template_units);
      if (!own.format.unit && !file.stated_unit(column))
        refuse(
            "{}: does not state its units; give the template units: K, mK, muK or dimensionless. A map of Compton's y "
            "must be converted first",
            file.name());
      inspect_sky_files(files, fields, inputs, reporter);
      inputs.templates.push_back(own);
    });
  }
}

void trust_own_headers(std::vector<SkyFile>& simulations, const std::vector<ObservedField>& fields,
                       const MapInputs& inputs) {
  const MapFormat of_data = inputs.data.front().open().stated_format(fields);
  for (SkyFile& source : simulations) {
    const MapFormat own = MapFile(source.path, source.format).stated_format(fields);
    const auto trust = [&](auto part) {
      const bool is_from_keys = source.format.*part && source.format.*part == inputs.format.*part;
      if (is_from_keys && own.*part && own.*part != of_data.*part) source.format.*part = own.*part;
    };
    trust(&MapFormat::unit);
    trust(&MapFormat::is_nested);
    trust(&MapFormat::is_iau);
  }
}

}  // namespace modal::detail
