#include "io/spectra_file.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "io/names.hpp"
#include "io/text.hpp"

namespace modal::detail {
namespace {

bool names_multipole(const std::string& name) { return name == "l" || name == "ell"; }

Names column_names(const TextTable& table) {
  const Names names = table.names_with("l");
  return !names.empty() && names.front() == "l" ? names : Names();
}

/// CAMB's and Planck's files have these columns and say no more; they hold band powers in microkelvin^2.
bool is_known_layout(const Names& names) {
  const Names layouts[] = {{"tt", "ee", "te"}, {"tt", "ee", "bb", "te"}, {"tt", "te", "ee", "bb"}};
  return std::any_of(std::begin(layouts), std::end(layouts), [&](const Names& layout) {
    return names.size() > layout.size() && std::equal(layout.begin(), layout.end(), names.begin() + 1);
  });
}

SpectraFormat format_in_header(const TextTable& table) {
  SpectraFormat format{column_names(table), {}, {}};
  for (const std::string& line : table.header) {
    const std::string text = lower_case(line);
    if (text.find("[l(l+1)/2pi]") == std::string::npos) continue;
    format.is_band_power = true;
    if (text.find("dimensionless") != std::string::npos) format.is_microkelvin = false;
    if (text.find("[microk]^2") != std::string::npos) format.is_microkelvin = true;
  }
  if (is_known_layout(format.columns)) {
    format.is_band_power = true;
    format.is_microkelvin = format.is_microkelvin.value_or(true);
  }
  return format;
}

struct Layout {
  Names columns;
  bool is_band_power, is_microkelvin;
};

Layout settle_layout(const TextTable& table, const SpectraFormat& given) {
  const SpectraFormat header = format_in_header(table);
  Names columns = given.columns.empty() ? header.columns : given.columns;
  std::transform(columns.begin(), columns.end(), columns.begin(), lower_case);
  const std::optional<bool> is_band_power = given.is_band_power ? given.is_band_power : header.is_band_power;
  const std::optional<bool> is_microkelvin = given.is_microkelvin ? given.is_microkelvin : header.is_microkelvin;
  if (columns.empty() || !is_band_power || !is_microkelvin) {
    refuse("{}: the header leaves the layout in doubt; set{}{}{}", table.file,
           columns.empty() ? " spectra_format.columns (such as [l, TT, EE, BB, TE])" : "",
           is_band_power ? "" : " spectra_format.scale (Dl or Cl)",
           is_microkelvin ? "" : " spectra_format.units (muK2 or dimensionless)");
  }
  if (length(columns) > table.columns() || !names_multipole(columns.front())) {
    refuse("{}: spectra_format.columns must start with l, and name at most the file's {} columns", table.place(0),
           table.columns());
  }
  return {columns, *is_band_power, *is_microkelvin};
}

/// Refuses, by its line, a row that the channels cannot use.
void check_row(const TextTable& table, Index row, const Spectra& spectra, const std::vector<Channel>& channels) {
  const Index l = table.integer(row, 0);
  std::vector<Channel> here;
  for (const Channel& channel : channels) {
    if (channel.covers(l)) here.push_back({channel.field, l, l});
  }
  located(table.place(row), [&] { check_spectra(spectra, here); });
}

void compare_with_transfer(const Spectra& spectra, const Transfer& transfer, const std::vector<Channel>& channels,
                           const std::string& file, bool is_users_layout, Reporter& reporter) {
  for (const Channel& channel : channels) {
    const Field field = channel.field;
    std::vector<std::pair<double, Index>> distances;
    const auto ratio = [&](Index l) {
      return spectra.between(field, field)[l] / transfer.lensed.between(field, field)[l];
    };
    for (Index l = channel.lmin; l <= channel.lmax; ++l) distances.emplace_back(std::abs(std::log(ratio(l))), l);
    std::sort(distances.begin(), distances.end());
    const auto describe = [&](Index l) {
      return fmt::format("{0}: {1}{1} is {2:.3g} times the transfer file's at l = {3}", file, letter(field), ratio(l),
                         l);
    };
    // Noise can swamp most multipoles, but only a wrong unit or scale moves all of them.
    if (const auto& closest = distances[distances.size() / 10]; closest.first > std::log(30.0) && !is_users_layout) {
      refuse("{}; set spectra_format.units (muK2 or dimensionless) and spectra_format.scale (Dl or Cl)",
             describe(closest.second));
    }
    if (distances.back().first > 0.3 || distances[distances.size() / 2].first > 0.1) {
      reporter.warn(describe(distances.back().second) + "; are they of the same cosmology?");
    }
  }
}

}  // namespace

Spectra spectra_in(const TextTable& table, const SpectraFormat& format, const Transfer& transfer,
                   const std::vector<Channel>& channels, Reporter& reporter) {
  const Layout layout = settle_layout(table, format);
  const Interval needed = multipoles_of(channels);
  table.require_increasing("l");
  Spectra spectra;
  std::vector<std::pair<std::vector<double>*, Index>> columns;
  for (const auto& [name, spectrum] :
       {std::pair("tt", &spectra.tt), std::pair("te", &spectra.te), std::pair("ee", &spectra.ee)}) {
    const Index column = std::find(layout.columns.begin(), layout.columns.end(), name) - layout.columns.begin();
    if (column == length(layout.columns)) continue;
    spectrum->resize(needed.end);
    columns.emplace_back(spectrum, column);
  }
  const double unit = layout.is_microkelvin ? std::pow(1e6 * transfer.cosmology.t_cmb, -2) : 1;
  Index next = needed.begin;
  for (Index row = 0; row < table.rows() && next < needed.end; ++row) {
    const Index l = table.integer(row, 0);
    if (l < next) continue;
    if (l > next) refuse("{}: l is {}, but there is no row for l = {}", table.place(row), l, next);
    const double scale = layout.is_band_power ? 2 * pi / static_cast<double>(l * (l + 1)) : 1;
    for (const auto& [spectrum, column] : columns) (*spectrum)[l] = unit * scale * table.values(row, column);
    check_row(table, row, spectra, channels);
    ++next;
  }
  if (next < needed.end) {
    refuse("{}: the spectra end at l = {}, below lmax = {}", table.place(table.rows() - 1),
           table.values(table.rows() - 1, 0), needed.end - 1);
  }
  compare_with_transfer(spectra, transfer, channels, table.file, format.is_band_power && format.is_microkelvin,
                        reporter);
  return spectra;
}

}  // namespace modal::detail
