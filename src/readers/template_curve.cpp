#include "readers/template_curve.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "readers/curve_file.hpp"

namespace modal::detail {
namespace {

/// Goes by the column's title, and else by the remarks, in which a lone K may be anything.
TemperatureUnit unit_by_heading(const TextTable& table, const Heading& heading, Index column) {
  const StatedUnit of_title = unit_in(heading.title(column).text);
  const bool is_titled = of_title.temperature || of_title.is_not_thermodynamic;
  const StatedUnit stated = is_titled ? of_title : unit_in(heading.remarks.text);
  if (stated.is_not_thermodynamic) {
    refuse(
        "{}: by its heading it is a flux, an antenna's temperature or Compton's y; {}. If it is converted, give units",
        table.file, advice_on_template_units);
  }
  if (stated.temperature && stated.power != 1)
    refuse("{}: by its heading it is in a squared unit, but a curve is in muK; if it is, give units", table.file);
  if (!is_titled && stated.temperature == TemperatureUnit::kelvin && !heading.remarks.has({"units", "unit", "in"}))
    return TemperatureUnit::microkelvin;
  return stated.temperature.value_or(TemperatureUnit::microkelvin);
}

}  // namespace

std::vector<double> template_curve_in(const TextTable& table, const std::optional<std::string>& column,
                                      std::optional<TemperatureUnit> unit, const ObservedField& observed,
                                      double t_cmb) {
  table.require_columns(2, column ? table.columns() : 2, "l and a value; of several, choose one with {file, column}");
  const Heading heading = read_multipole_heading(table);
  const Index axis = heading.find(Caption::Role::multipole).value_or(0);
  const Index chosen = column ? chosen_column(table, heading, *column) : 1 - axis;
  if (chosen == axis) refuse("{}: column {} holds the multipoles", table.file, axis + 1);
  table.require_increasing("l", axis);
  const Caption& caption = heading.titles.empty() ? heading.remarks : heading.title(chosen);
  if (heading.scale_of(chosen) == PowerScale::dl || caption.plain.find("kappa") != std::string::npos ||
      caption.text.find("\xCE\xBA") != std::string::npos) {
    refuse(
        "{}: by its heading it holds D_l, or a spectrum with the convergence; give the plain C_l, with the potential",
        table.file);
  }
  const double factor = to_dimensionless(unit ? *unit : unit_by_heading(table, heading, chosen), t_cmb);

  const std::vector<double> ell = table.column(axis);
  if (ell.back() < static_cast<double>(observed.lmax))
    refuse("{}: ends at l = {}, below lmax = {}; extend it, or lower lmax", table.file, ell.back(), observed.lmax);
  if (ell.front() > static_cast<double>(observed.lmin))
    refuse("{}: starts at l = {}, above lmin = {}; extend it, or raise lmin", table.file, ell.front(), observed.lmin);
  const auto value = [&](Index row) {
    if (!std::isfinite(table.values(row, chosen)))
      refuse("{}: the value is {}", table.place(row), table.values(row, chosen));
    return factor * table.values(row, chosen);
  };
  std::vector<double> curve = at_multipoles(ell, observed, 0, value);
  if (std::all_of(curve.begin(), curve.end(), [](double x) { return x == 0; }))
    refuse("{}: is 0 at every multipole", table.file);
  return curve;
}

}  // namespace modal::detail
