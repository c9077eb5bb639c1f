#include "readers/map_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/configuration.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "harmonics/healpix.hpp"

namespace modal::detail {
namespace {

constexpr double bad_pixel = std::numeric_limits<double>::quiet_NaN();

FitsReader open_fits(const Path& path) {
  require_readable(path);
  return located(path.string(), [&] { return FitsReader(path, true); });
}

bool begins_with(const std::string& text, const char* start) { return text.rfind(start, 0) == 0; }

}  // namespace

MapFile::MapFile(const Path& path, const MapFormat& format)
    : name_(path.string()), format_(format), file_(open_fits(path)) {
  located(name_, [&] {
    if (file_.is_image()) {
      geometry_ = planes_.emplace(file_, format_.index, !format_.columns.empty()).layout.geometry();
      columns_ = planes_->titles;
      return;
    }
    if (!format_.index.empty()) refuse("is no CAR map, and has no axes for index to choose from");
    columns_ = file_.column_names();
    if (columns_.empty()) refuse("its table has no columns");
    if (columns_.size() < 3 || !begins_with(columns_[0], "index") || !begins_with(columns_[1], "real")) read_geometry();
  });
}

void MapFile::read_geometry() {
  if (file_.keyword("MAX-LPOL") && !file_.keyword("ORDERING")) refuse("holds spectra or a beam, and no map");
  const bool is_partial = lower_case(file_.keyword("INDXSCHM").value_or("")) == "explicit" || columns_[0] == "pixel";
  first_column_ = is_partial ? 1 : 0;
  if (first_column_ == length(columns_)) refuse("has the numbers of pixels, but no values");
  const Index size = file_.column_size(first_column_);
  const double nside =
      parse_number(file_.keyword("NSIDE").value_or("")).value_or(std::sqrt(static_cast<double>(size) / 12));
  if (!(nside >= 1 && nside <= limits::nside && nside == std::round(nside))) {
    refuse("is not a HEALPix map with an nside from 1 to {}: it has {} values in a column", limits::nside, size);
  }
  geometry_.nside = std::lround(nside);
  if (!is_partial && size != geometry_.pixels())
    refuse("has {} pixels, but NSIDE = {} means {}", size, geometry_.nside, geometry_.pixels());
  if (is_nested().value_or(false) && (geometry_.nside & (geometry_.nside - 1)) != 0)
    refuse("is NESTED, but NSIDE = {} is not a power of 2", geometry_.nside);
}

std::optional<std::string> MapFile::keyword_of(Index column, const std::string& name) const {
  return planes_ ? file_.keyword(name, planes_->places[column].image) : file_.keyword(name);
}

Names MapFile::doubts(bool has_polarisation) const {
  Names found;
  if (planes_ && planes_->may_be_splits) {
    found.push_back(
        fmt::format("{}: its planes are taken for {}, but an axis of length 1 follows theirs; if they are splits "
                    "or frequencies, choose one as in {{file: ..., index: [0]}}",
                    name_, columns_.size() == 2 ? "Q and U" : "I, Q and U"));
  }
  if (has_polarisation && planes_ && planes_->has_stokes_axis && !format_.is_iau && !stated_sign()) {
    found.push_back(name_ +
                    ": has a STOKES axis but no POLCCONV, so U is taken to have the IAU's sign, as pixell takes it; "
                    "set maps.polarisation to say so, or to COSMO");
  }
  return found;
}

std::optional<bool> MapFile::stated_ordering() const {
  const std::string ordering = lower_case(file_.keyword("ORDERING").value_or(""));
  if (!begins_with(ordering, "nest") && ordering != "ring") return std::nullopt;
  return ordering != "ring";
}

std::optional<bool> MapFile::stated_sign() const {
  for (const char* key : {"POLCCONV", "POLCONV", "POL_CONV"}) {
    const std::string convention = lower_case(keyword_of(stokes_column('u').value_or(0), key).value_or(""));
    if (convention == "iau" || convention == "cosmo") return convention == "iau";
  }
  return std::nullopt;
}

MapFormat MapFile::stated_format(const std::vector<ObservedField>& fields) const {
  return {stated_unit(unit_column(fields)), stated_ordering(), stated_sign()};
}

std::string MapFile::coordinates() const {
  if (planes_) return planes_->layout.coordinates();
  const std::string system = lower_case(file_.keyword("COORDSYS").value_or(file_.keyword("COORD").value_or("")));
  if (begins_with(system, "g")) return "galactic";
  if (system == "e" || begins_with(system, "ec")) return "ecliptic";
  return begins_with(system, "c") || begins_with(system, "q") || begins_with(system, "eq") ? "equatorial" : "";
}

bool MapFile::was_simulated_here() const { return begins_with(file_.keyword("CREATOR").value_or(""), "modal_kokkos"); }

bool MapFile::is_array() const { return file_.keyword("CREATOR") == "an array"; }

std::optional<Index> MapFile::find_column(const Names& titles) const {
  for (const std::string& title : titles) {
    for (Index column = first_column_; column < length(columns_); ++column) {
      if (columns_[column] == title || std::to_string(column + 1) == title) return column;
    }
  }
  return std::nullopt;
}

Index MapFile::chosen_column(const std::string& choice) const {
  if (const std::optional<Index> column = find_column({lower_case(choice)})) return *column;
  refuse("{}: has no column {}; it has {}", name_, quoted_excerpt(choice), fmt::join(columns_, ", "));
}

std::optional<Index> MapFile::stokes_column(char parameter) const {
  if (parameter == 'i') return find_column({"i_stokes", "temperature", "t", "i", "signal"});
  const std::string part(1, parameter);
  return find_column({part, part + "_stokes", part + "_polarisation", part + "_polarization", part + "-polarisation"});
}

bool MapFile::is_auxiliary(Index column) const {
  const Names words{"obs", "hit", "mask", "cov", "var"};
  return std::any_of(words.begin(), words.end(),
                     [&](const auto& word) { return columns_[column].find(word) != std::string::npos; });
}

bool MapFile::guesses_temperature() const {
  if (!is_map() || !format_.columns.empty() || stokes_column('i') || stokes_column('q')) return false;
  Index rivals = 0;
  for (Index column = first_column_ + 1; column < length(columns_); ++column) rivals += is_auxiliary(column) ? 0 : 1;
  return rivals > 0;
}

std::string MapFile::unit_text(Index column) const {
  const std::string written = file_.keyword(fmt::format("TUNIT{}", column + 1)).value_or("");
  return written.empty() || lower_case(written) == "unknown" ? keyword_of(column, "BUNIT").value_or("") : written;
}

StatedUnit MapFile::written_unit(Index column) const { return unit_in(unit_text(column)); }

std::optional<TemperatureUnit> MapFile::stated_unit(Index column) const {
  const std::string written = unit_text(column);
  const StatedUnit unit = unit_in(written);
  if (unit.is_not_thermodynamic && !format_.unit)
    refuse("{}: is in {}, which is not a thermodynamic temperature; convert it first", name_, quoted_excerpt(written));
  return unit.stands_alone ? unit.temperature : std::nullopt;
}

TemperatureUnit MapFile::unit(Index column) const {
  if (const std::optional<TemperatureUnit> unit = format_.unit ? format_.unit : stated_unit(column)) return *unit;
  refuse("{}: does not state its units; set maps.units to K, mK, muK or dimensionless", name_);
}

Pixels MapFile::values(Index column) const {
  return located(name_, [&] {
    Pixels map =
        planes_ ? planes_->layout.to_rings(file_.plane(planes_->places[column].image, planes_->places[column].plane))
                : file_.column(column);
    // HEALPix marks a bad pixel with -1.6375e30, unless the header names another value, to the digits of a float.
    const double mark = parse_number(file_.keyword("BAD_DATA").value_or("")).value_or(bad_pixel);
    const auto is_bad = [&](double value) {
      return !(std::abs(value) < 1e29) || std::abs(value - mark) <= 1e-6 * std::abs(mark);
    };
    std::replace_if(map.begin(), map.end(), is_bad, bad_pixel);
    if (first_column_ == 1) {
      const Pixels values = std::exchange(map, Pixels(geometry_.pixels(), bad_pixel));
      const std::vector<double> numbers = file_.column(0);
      for (std::size_t n = 0; n < std::min(numbers.size(), values.size()); ++n) {
        if (!(numbers[n] >= 0 && numbers[n] < static_cast<double>(map.size())))
          refuse("row {} has the pixel {}, beyond NSIDE = {}", n + 1, numbers[n], geometry_.nside);
        map[std::lround(numbers[n])] = values[n];
      }
    }
    if (length(map) != geometry_.pixels())
      refuse("column {} has {} pixels, but NSIDE is {}", column + 1, map.size(), geometry_.nside);
    return map;
  });
}

Pixels MapFile::pixels(Index column) const {
  return is_nested().value() ? nested_to_ring(values(column)) : values(column);
}

Index MapFile::temperature_column() const {
  if (format_.columns.size() == 2) refuse("{}: two columns are those of Q and U; name that of I before them", name_);
  if (!format_.columns.empty()) return chosen_column(format_.columns.front());
  const Index column = stokes_column('i').value_or(first_column_);
  if (column == stokes_column('q'))
    refuse("{}: has no column for T{}", name_,
           planes_ ? "; if its two planes are not Q and U, choose one as in {file: ..., index: [0]}" : "");
  return column;
}

Index MapFile::polarisation_column(char parameter) const {
  const Index from_end = parameter == 'q' ? 2 : 1;
  if (length(format_.columns) > 1) return chosen_column(format_.columns[length(format_.columns) - from_end]);
  if (const std::optional<Index> column = stokes_column(parameter)) return *column;
  // Without such titles, only three columns that are not hits, masks or variances are taken for I, Q and U.
  bool is_plain = value_columns().size() == 3 && format_.columns.empty();
  for (Index column = first_column_; column < length(columns_); ++column) is_plain = is_plain && !is_auxiliary(column);
  if (is_plain) return length(columns_) - from_end;
  refuse("{}: E needs the columns Q and U, but it has {}; name them as in {{file: ..., column: [I, Q, U]}}", name_,
         fmt::join(columns_, ", "));
}

/// The user's columns name the table of the run's only field, or those of T and E in turn.
Index MapFile::table_of(Field field, Index fields) const {
  const Names& chosen = format_.columns;
  if (chosen.empty()) {
    if (field >= file_.table_count())
      refuse(
          "{}: has one table of multipoles, but E needs T, E and B; if that is E's, say so as in {{file: ..., column: "
          "1}}",
          name_);
    return field;
  }
  if (length(chosen) < fields) refuse("{}: column must name the tables of both T and E, as in [1, 2]", name_);
  const std::string& choice = chosen[chosen.size() == 1 ? 0 : field];
  for (Index table = 0; table < file_.table_count(); ++table) {
    if (choice == std::to_string(table + 1) ||
        lower_case(choice) == lower_case(file_.own_keyword("EXTNAME", table).value_or("")))
      return table;
  }
  refuse("{}: has no table {}; column counts its {} tables of multipoles from 1", name_, quoted_excerpt(choice),
         file_.table_count());
}

std::string MapFile::advice_on_tables() const {
  if (is_map() || !format_.columns.empty() || file_.table_count() != 2) return "";
  return "its two tables are taken for the first two of T, E and B; if they are E and B, give E's as {file: ..., "
         "column: 1}";
}

std::vector<Index> MapFile::parts(const std::vector<ObservedField>& fields) const {
  if (planes_ && find_column({"ii"}))
    refuse("{}: has the leading axes (3, 3); choose among them as in {{file: ..., index: [0]}}", name_);
  std::vector<Index> found;
  for (const ObservedField& observed : fields) {
    if (!is_map()) {
      found.push_back(table_of(observed.field, length(fields)));
    } else if (observed.field == temperature) {
      found.push_back(temperature_column());
    } else {
      found.insert(found.end(), {polarisation_column('q'), polarisation_column('u')});
    }
  }
  return found;
}

Index MapFile::unit_column(const std::vector<ObservedField>& fields) const {
  const Index first = parts(fields).front();
  return !is_map() ? 1 : first;
}

SkyMaps MapFile::maps(const std::vector<ObservedField>& fields, double t_cmb, const Geometry& on) const {
  const bool is_iau = format_.is_iau.value_or(stated_sign().value_or(planes_ && planes_->has_stokes_axis));
  SkyMaps sky;
  Index next = stokes_of(fields.front().field).begin;
  for (const Index column : parts(fields)) {
    const TemperatureUnit own = unit(stated_unit(column) ? column : unit_column(fields));
    const double factor = (next == 2 && is_iau ? -1 : 1) * to_dimensionless(own, t_cmb);
    Pixels& map = sky[next++] = planes_ ? regraded({geometry_, pixels(column)}, on, bad_pixel) : pixels(column);
    for (double& value : map) value *= factor;
  }
  return sky;
}

void MapFile::read_multipoles(Index table, Index lmax, Index needed, double factor, std::complex<float>* multipoles) {
  file_.select(table);
  const std::vector<double> indices = file_.column(0);
  const std::vector<double> real = file_.column(1);
  const std::vector<double> imaginary = file_.column(2);
  if (real.size() != indices.size() || imaginary.size() != indices.size()) refuse("its columns differ in length");
  const MultipoleOrder order{lmax};
  std::vector<Index> found(lmax + 1);
  for (std::size_t row = 0; row < indices.size(); ++row) {
    // The index is l^2 + l + m + 1.
    const Index index = indices[row] >= 1 && indices[row] < 1e15 ? std::lround(indices[row]) - 1 : 1;
    const auto l = static_cast<Index>(std::sqrt(static_cast<double>(index)));
    const Index m = index - l * l - l;
    if (m < 0) refuse("row {} has the index {}, which is that of no multipole with m >= 0", row + 1, indices[row]);
    if (l > lmax) continue;
    if (!std::isfinite(real[row] + imaginary[row])) refuse("the multipole l = {}, m = {} is not finite", l, m);
    if (l >= 2) multipoles[order(l, m)] = factor * std::complex<double>(real[row], imaginary[row]);
    ++found[l];
  }
  for (Index l = 2; l <= needed; ++l) {
    if (found[l] <= l) refuse("has all its multipoles only up to l = {}, but lmax is {}; lower lmax", l - 1, needed);
  }
}

SeenSky MapFile::multipoles(const std::vector<ObservedField>& fields, double t_cmb) {
  const double factor = to_dimensionless(unit(unit_column(fields)), t_cmb);
  const MultipoleOrder order{multipoles_of(fields).end - 1};
  SeenSky sky{WhitenedSky(length(fields) * order.count())};
  const std::vector<Index> tables = parts(fields);
  located(name_, [&] {
    for (Index x = 0; x < length(fields); ++x)
      read_multipoles(tables[x], order.lmax, fields[x].lmax, factor, &sky.filled[x * order.count()]);
    file_.select(0);
  });
  return sky;
}

Index blank_zeros(Pixels& map) {
  // Arithmetic leaves round-off where a zero was meant.
  double largest = 0;
  for (const double value : map) largest = std::abs(value) > largest ? std::abs(value) : largest;
  std::replace_if(
      map.begin(), map.end(), [=](double value) { return std::abs(value) < 1e-14 * largest; }, 0.0);
  const Index zeros = std::count(map.begin(), map.end(), 0.0);
  if (1000 * zeros <= length(map) || zeros == length(map)) return 0;
  // A map of few distinct values has as many zeros as it has of the next one.
  double least = std::numeric_limits<double>::infinity();
  for (const double value : map) least = value != 0 && std::abs(value) < least ? std::abs(value) : least;
  if (zeros < 3 * std::count_if(
                      map.begin(), map.end(), [&](double value) { return std::abs(value) == least; }))
    return 0;
  std::replace(map.begin(), map.end(), 0.0, bad_pixel);
  return zeros;
}

void write_map(const Path& path, const SkyMaps& maps, double t_cmb) {
  const auto& [i, q, u] = maps;
  const Pixels zeros(i.empty() ? q.size() : 0);
  std::vector<FitsColumn> columns{{"I_STOKES", "uK_CMB", i.empty() ? &zeros : &i, 1e6 * t_cmb}};
  if (!q.empty())
    columns.insert(columns.end(), {{"Q_STOKES", "uK_CMB", &q, 1e6 * t_cmb}, {"U_STOKES", "uK_CMB", &u, 1e6 * t_cmb}});
  const Pixels& first = *columns.front().values;
  write_fits_table(path, columns, length(first) % 1024 == 0 ? 1024 : 1,
                   {{"PIXTYPE", "HEALPIX"},
                    {"ORDERING", "RING"},
                    {"NSIDE", std::to_string(nside_of(first))},
                    {"FIRSTPIX", "0"},
                    {"LASTPIX", std::to_string(first.size() - 1)},
                    {"INDXSCHM", "IMPLICIT"},
                    {"OBJECT", "FULLSKY"},
                    {"POLCCONV", "COSMO"},
                    {"CREATOR", std::string("modal_kokkos ") + program_version}});
}

void write_map(const Path& path, const CarImage& image, SkyMaps maps, const Geometry& geometry, double t_cmb) {
  std::vector<std::vector<float>> planes;
  for (Pixels& map : maps) {
    if (map.empty() && !planes.empty()) break;
    planes.push_back(
        image.to_plane(map.empty() ? Pixels() : regraded({geometry, std::move(map)}, image.geometry()), 1e6 * t_cmb));
  }
  write_fits_image(
      path, image.axes(), planes,
      {{"BUNIT", "uK"}, {"POLCCONV", "COSMO"}, {"CREATOR", std::string("modal_kokkos ") + program_version}});
}

}  // namespace modal::detail
