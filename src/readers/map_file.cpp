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
    if (file_.is_image()) return read_image();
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

void MapFile::read_image() {
  for (const char* key : {"CUNIT1", "CUNIT2"}) {
    const std::string unit = file_.keyword(key).value_or("");
    if (!unit.empty() && !begins_with(lower_case(unit), "deg"))
      refuse("has {} = {}, but must be in degrees", key, quoted_excerpt(unit));
  }
  geometry_ = image_.emplace(file_.image_axes()).geometry();
  const std::vector<Index> shape = file_.image_shape();
  choose_planes({shape.begin(), shape.end() - 2});
}

void MapFile::choose_planes(std::vector<Index> leading) {
  const std::string axes = fmt::format("the leading axes ({})", fmt::join(leading, ", "));
  if (format_.index.size() > leading.size()) refuse("has {}, but index has {} entries", axes, format_.index.size());
  for (std::size_t axis = 0; axis < leading.size(); ++axis) {
    if (leading[axis] > limits::skies) refuse("has {}, which are too long", axes);
    const Index place = axis < format_.index.size() ? format_.index[axis] : 0;
    if (place >= leading[axis]) refuse("has {}, so index {} is beyond them; it counts from 0", axes, place);
    first_plane_ = first_plane_ * leading[axis] + place;
    if (first_plane_ > limits::skies) refuse("has {}, which are too long", axes);
  }
  leading.erase(leading.begin(), leading.begin() + length(format_.index));
  leading.erase(std::remove(leading.begin(), leading.end(), 1), leading.end());
  if (leading.empty()) columns_ = {"signal"};
  if (leading == std::vector<Index>{2}) columns_ = {"q", "u"};
  if (leading == std::vector<Index>{3}) columns_ = {"i", "q", "u"};
  if (leading == std::vector<Index>{3, 3}) columns_ = {"ii", "iq", "iu", "qi", "qq", "qu", "ui", "uq", "uu"};
  if (columns_.empty() && leading.size() == 1 && !format_.columns.empty()) columns_.assign(leading.front(), "plane");
  if (columns_.empty()) refuse("has {}; choose among them as in {{file: ..., index: [0]}}", axes);
}

std::optional<bool> MapFile::stated_ordering() const {
  const std::string ordering = lower_case(file_.keyword("ORDERING").value_or(""));
  if (!begins_with(ordering, "nest") && ordering != "ring") return std::nullopt;
  return ordering != "ring";
}

std::optional<bool> MapFile::stated_sign() const {
  const std::string convention = lower_case(file_.keyword("POLCCONV").value_or(file_.keyword("POL_CONV").value_or("")));
  if (convention != "iau" && convention != "cosmo") return std::nullopt;
  return convention == "iau";
}

MapFormat MapFile::stated_format(const std::vector<ObservedField>& fields) const {
  return {stated_unit(unit_column(fields)), stated_ordering(), stated_sign()};
}

std::string MapFile::coordinates() const {
  if (image_) return image_->coordinates();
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
  return written.empty() || lower_case(written) == "unknown" ? file_.keyword("BUNIT").value_or("") : written;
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
    Pixels map = image_ ? image_->to_rings(file_.plane(first_plane_ + column)) : file_.column(column);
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
           image_ ? "; if its two planes are not Q and U, choose one as in {file: ..., index: [0]}" : "");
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

std::vector<Index> MapFile::parts(const std::vector<ObservedField>& fields) const {
  if (image_ && find_column({"ii"}))
    refuse("{}: has the leading axes (3, 3); choose among them as in {{file: ..., index: [0]}}", name_);
  std::vector<Index> found;
  for (const ObservedField& observed : fields) {
    if (!is_map()) {
      if (observed.field >= file_.table_count())
        refuse("{}: has one table of multipoles, but E needs T, E and B", name_);
      found.push_back(observed.field);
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
  const bool is_iau = format_.is_iau.value_or(stated_sign().value_or(false));
  SkyMaps sky;
  Index next = stokes_of(fields.front().field).begin;
  for (const Index column : parts(fields)) {
    const TemperatureUnit own = unit(stated_unit(column) ? column : unit_column(fields));
    const double factor = (next == 2 && is_iau ? -1 : 1) * to_dimensionless(own, t_cmb);
    Pixels& map = sky[next++] = image_ ? regraded({geometry_, pixels(column)}, on, bad_pixel) : pixels(column);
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
  located(name_, [&] {
    for (Index x = 0; x < length(fields); ++x)
      read_multipoles(fields[x].field, order.lmax, fields[x].lmax, factor, &sky.filled[x * order.count()]);
    file_.select(0);
  });
  return sky;
}

Index blank_zeros(Pixels& map) {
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
