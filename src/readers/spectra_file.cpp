#include "readers/spectra_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "io/text.hpp"

namespace modal::detail {
namespace {

/// CAMB's and Planck's files have these columns and say no more; they hold D_l in microkelvin^2.
bool is_known_layout(const Heading& heading) {
  const Names layouts[] = {{"l", "tt", "ee", "te"}, {"l", "tt", "ee", "bb", "te"}, {"l", "tt", "te", "ee", "bb"}};
  const auto is_named = [](const std::string& name, const Caption& title) { return title.name == name; };
  return std::any_of(std::begin(layouts), std::end(layouts), [&](const Names& layout) {
    return heading.titles.size() >= layout.size() &&
           std::equal(layout.begin(), layout.end(), heading.titles.begin(), is_named);
  });
}

/// For a known layout: C_l of T falls by orders of magnitude over a table's first rows, and D_l does not.
bool holds_dl(const TextTable& table) {
  Index first = 0;
  while (first + 1 < table.rows() && table.values(first, 0) < 2) ++first;
  const Index last = std::min(first + 30, table.rows() - 1);
  return table.values(last, 1) > table.values(first, 1) * table.values(first, 0) / table.values(last, 0);
}

struct SpectrumColumn {
  std::vector<double> Spectra::*spectrum;
  Index column;
  PowerScale scale;
  PowerUnit unit;
};

struct Layout {
  Index multipoles;
  std::vector<SpectrumColumn> spectra;
};

/// The one column of a spectrum, passing over its errors and its noise.
std::optional<Index> column_of(const TextTable& table, const std::vector<Caption>& titles, const std::string& fields) {
  std::optional<Index> found;
  for (Index column = 0; column < length(titles); ++column) {
    const Caption::Role role = titles[column].role;
    if (titles[column].fields != fields || (role != Caption::Role::unknown && role != Caption::Role::spectrum))
      continue;
    if (found) {
      refuse("{}: both {} and {} could be that spectrum; set spectra_format.columns", table.file,
             quoted_excerpt(titles[*found].text), quoted_excerpt(titles[column].text));
    }
    found = column;
  }
  return found;
}

/// healpy states no unit. The units lie so far apart that TT or EE at one multipole tells them, if it fits any.
std::optional<PowerUnit> unit_that_fits(const TextTable& table, const Heading& heading, const Transfer& transfer) {
  const Index row = std::min<Index>(table.rows() - 1, 100);
  const double l = table.values(row, heading.find(Caption::Role::multipole).value_or(0));
  for (const Field field : {temperature, polarisation}) {
    const std::vector<double>& known = transfer.lensed.between(field, field);
    const std::optional<Index> column = column_of(table, heading.titles, field == temperature ? "tt" : "ee");
    if (!column || !heading.scale_of(*column) || !(l >= 2 && l < static_cast<double>(known.size()))) continue;
    for (const auto unit :
         {PowerUnit::microkelvin, PowerUnit::millikelvin, PowerUnit::kelvin, PowerUnit::dimensionless}) {
      const double factor = to_dimensionless_cl(unit, heading.scale_of(*column).value(), l, transfer.cosmology.t_cmb);
      if (std::abs(std::log(table.values(row, *column) * factor / known[std::lround(l)])) < 0.5) return unit;
    }
  }
  return std::nullopt;
}

Layout settle_layout(const TextTable& table, const SpectraFormat& given, const Transfer& transfer) {
  const Heading heading = read_multipole_heading(table);
  Heading named = heading;
  if (!given.columns.empty()) {
    named.titles = std::vector<Caption>(given.columns.begin(), given.columns.end());
    if (length(named.titles) > table.columns() || named.titles.front().role != Caption::Role::multipole) {
      refuse("{}: spectra_format.columns must start with l, and name at most the file's {} columns", table.place(0),
             table.columns());
    }
  }
  const bool is_known = is_known_layout(heading);
  Layout layout{named.find(Caption::Role::multipole).value_or(0), {}};
  bool has_scale = true;
  bool has_unit = true;
  for (const auto& [fields, spectrum] :
       {std::pair("tt", &Spectra::tt), std::pair("te", &Spectra::te), std::pair("ee", &Spectra::ee)}) {
    const std::optional<Index> column = column_of(table, named.titles, fields);
    if (!column) continue;
    std::optional<PowerScale> scale = given.scale;
    if (!scale && !heading.scale_is_in_doubt(*column)) scale = heading.scale_of(*column);
    std::optional<PowerUnit> unit = given.unit ? given.unit : heading.unit_of(*column);
    if (!unit && table.is_fits) unit = unit_that_fits(table, heading, transfer);
    if (is_known && !scale) scale = PowerScale::dl;
    // "C_l" in a remark is often said of D_l too.
    if (is_known && !given.scale && scale == PowerScale::cl && holds_dl(table)) scale = PowerScale::dl;
    has_scale = has_scale && scale;
    has_unit = has_unit && (unit || is_known);
    layout.spectra.push_back(
        {spectrum, *column, scale.value_or(PowerScale::dl), unit.value_or(PowerUnit::microkelvin)});
  }
  if (const bool has_columns = !layout.spectra.empty(); !has_columns || !has_scale || !has_unit) {
    refuse("{}: the header leaves the layout in doubt; set{}{}{}", table.file,
           has_columns ? "" : " spectra_format.columns (such as [l, TT, EE, BB, TE])",
           given.scale || (has_columns && has_scale) ? "" : " spectra_format.scale (Dl or Cl)",
           given.unit || (has_columns && has_unit) ? "" : " spectra_format.units (muK2, mK2, K2 or dimensionless)");
  }
  return layout;
}

/// Refuses, by its line, a row that the fields cannot use.
void check_row(const TextTable& table, Index row, Index l, const Spectra& spectra,
               const std::vector<ObservedField>& fields) {
  std::vector<ObservedField> here;
  for (const ObservedField& observed : fields) {
    if (observed.covers(l)) here.push_back({observed.field, l, l});
  }
  located(table.place(row), [&] { check_spectra(spectra, here); });
}

void compare_with_transfer(const Spectra& spectra, const Transfer& transfer, const std::vector<ObservedField>& fields,
                           const std::string& file, bool is_users_layout, Reporter& reporter) {
  for (const ObservedField& observed : fields) {
    const Field field = observed.field;
    std::vector<std::pair<double, Index>> distances;
    const auto ratio = [&](Index l) {
      return spectra.between(field, field)[l] / transfer.lensed.between(field, field)[l];
    };
    for (Index l = observed.lmin; l <= observed.lmax; ++l) distances.emplace_back(std::abs(std::log(ratio(l))), l);
    std::sort(distances.begin(), distances.end());
    const auto describe = [&](Index l) {
      return fmt::format("{0}: {1}{1} is {2:.3g} times the transfer file's at l = {3}", file, letter(field), ratio(l),
                         l);
    };
    // Noise can swamp most multipoles, but only a wrong unit or scale moves all of them.
    if (const auto& closest = distances[distances.size() / 10]; closest.first > std::log(30.0) && !is_users_layout) {
      refuse("{}; set spectra_format.units (muK2, mK2, K2 or dimensionless) and spectra_format.scale (Dl or Cl)",
             describe(closest.second));
    }
    if (distances.back().first > 0.3 || distances[distances.size() / 2].first > 0.1) {
      reporter.warn(describe(distances.back().second) + "; are they of the same cosmology?");
    }
  }
}

/// TE passes through 0, so it is compared as a whole, in units of sqrt(TT EE).
void compare_cross_spectrum(const Spectra& spectra, const Spectra& known, const std::vector<ObservedField>& fields,
                            const std::string& file, Reporter& reporter) {
  double mine = 0;
  double theirs = 0;
  double both = 0;
  for (Index l = fields[0].lmin; l <= fields[0].lmax; ++l) {
    if (!fields[1].covers(l)) continue;
    const double weight = 1 / (known.tt[l] * known.ee[l]);
    mine += weight * spectra.te[l] * spectra.te[l];
    theirs += weight * known.te[l] * known.te[l];
    both += weight * spectra.te[l] * known.te[l];
  }
  if (theirs == 0) return;
  const double difference = std::sqrt(std::max(mine - 2 * both + theirs, 0.0) / theirs);
  if (mine > 0 && difference > 0.8 && both < 0.7 * theirs) {
    refuse(
        "{}: TE is {:.2g} times the transfer file's on average: is it another spectrum, or of the other sign? Set "
        "spectra_format.columns",
        file, both / theirs);
  }
  if (difference > 0.3) {
    reporter.warn(fmt::format("{}: TE differs from the transfer file's by {:.0f}%; are they of the same cosmology?",
                              file, 100 * difference));
  }
}

}  // namespace

Spectra spectra_in(const TextTable& table, const SpectraFormat& format, const Transfer& transfer,
                   const std::vector<ObservedField>& fields, Reporter& reporter) {
  const Layout layout = settle_layout(table, format, transfer);
  const Interval needed = multipoles_of(fields);
  table.require_increasing("l", layout.multipoles);
  Spectra spectra;
  Names taken;
  for (const SpectrumColumn& one : layout.spectra) {
    (spectra.*one.spectrum).resize(needed.end);
    const char* name = one.spectrum == &Spectra::tt ? "TT" : one.spectrum == &Spectra::te ? "TE" : "EE";
    taken.push_back(fmt::format("{} in column {} as {} in {}", name, table.number_of(one.column),
                                power_scale_names[static_cast<int>(one.scale)],
                                power_unit_names[static_cast<int>(one.unit)]));
  }
  Index next = needed.begin;
  for (Index row = 0; row < table.rows() && next < needed.end; ++row) {
    const Index l = table.integer(row, layout.multipoles);
    if (l < next) continue;
    if (l > next) refuse("{}: l is {}, but there is no row for l = {}", table.place(row), l, next);
    for (const auto& [spectrum, column, scale, unit] : layout.spectra) {
      (spectra.*spectrum)[l] = table.values(row, column) *
                               to_dimensionless_cl(unit, scale, static_cast<double>(l), transfer.cosmology.t_cmb);
    }
    check_row(table, row, l, spectra, fields);
    ++next;
  }
  if (next < needed.end) {
    refuse("{}: the spectra end at l = {}, below lmax = {}", table.place(table.rows() - 1),
           table.values(table.rows() - 1, layout.multipoles), needed.end - 1);
  }
  compare_with_transfer(spectra, transfer, fields, table.file, format.scale && format.unit, reporter);
  if (fields.size() == 2) compare_cross_spectrum(spectra, transfer.lensed, fields, table.file, reporter);
  reporter.note(fmt::format("spectra: {}, {}", table.file, fmt::join(taken, ", ")));
  return spectra;
}

}  // namespace modal::detail
