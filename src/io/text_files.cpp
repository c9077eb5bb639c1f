#include "io/text_files.hpp"

#include <algorithm>

#include "basis/modes.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/radial_grid.hpp"

namespace modal::detail {

std::vector<Mode> modes_in(TextTable table, Index functions) {
  table.arrange({"n", "i", "j", "k"});
  table.require_columns(3, 4, "i j k, or n i j k");
  const Index first = table.columns() - 3;
  std::vector<Mode> modes;
  for (Index row = 0; row < table.rows(); ++row) {
    if (first == 1 && table.integer(row, 0) != table.integer(0, 0) + row) {
      refuse("{}: n is {} after {}; the modes must be numbered in order", table.place(row), table.integer(row, 0),
             table.integer(row - 1, 0));
    }
    modes.push_back({table.integer(row, first), table.integer(row, first + 1), table.integer(row, first + 2)});
  }
  check_modes(modes, functions, [&](Index row) { return table.place(row); });
  return modes;
}

std::vector<double> radii_in(const TextTable& table) {
  table.require_columns(1, 1, "one radius in each row");
  table.require_increasing("the radius");
  std::vector<double> radii = table.column(0);
  located(table.file, [&] { check_radii(radii); });
  return radii;
}

void basis_in(const TextTable& table, BasisChoice& choice) {
  table.require_columns(2, limits::functions + 1, "l or k, and then 1 to 256 functions");
  table.require_increasing("the first column");
  if (table.rows() < 2) refuse("{}: a basis needs at least two rows", table.place(0));
  choice.points = table.column(0);
  choice.table = Array({table.columns() - 1, table.rows()});
  for (Index row = 0; row < table.rows(); ++row) {
    for (Index i = 1; i < table.columns(); ++i) choice.table(i - 1, row) = table.values(row, i);
  }
}

std::vector<double> curve_in(const TextTable& table, Index column, const Channel& channel, const char* name) {
  table.require_increasing("l");
  const std::vector<double> ell = table.column(0);
  if (ell.front() > static_cast<double>(channel.lmin) || ell.back() < static_cast<double>(channel.lmax)) {
    refuse("{}: covers l = {} to {}, but {} is observed from {} to {}; set experiment.{}.lmin and lmax", table.file,
           ell.front(), ell.back(), letter(channel.field), channel.lmin, channel.lmax, letter(channel.field));
  }
  const auto value = [&](Index row) {
    if (table.values(row, column) < 0)
      refuse("{}: {} is negative: {}", table.place(row), name, table.values(row, column));
    return table.values(row, column);
  };
  std::vector<double> curve(channel.lmax + 1);
  for (Index l = channel.lmin; l <= channel.lmax; ++l) {
    const auto x = static_cast<double>(l);
    const Index row = std::lower_bound(ell.begin(), ell.end(), x) - ell.begin();
    curve[l] = value(row);
    if (ell[row] > x) curve[l] += (value(row - 1) - value(row)) * (ell[row] - x) / (ell[row] - ell[row - 1]);
  }
  return curve;
}

ShapeTable shape_in(TextTable table) {
  table.arrange({"k1", "k2", "k3", "s"});
  table.require_columns(4, 4, "k1 k2 k3 S");
  return {table.values, [&](Index row) { return table.place(row); }};
}

}  // namespace modal::detail
