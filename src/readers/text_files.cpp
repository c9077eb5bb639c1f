#include "readers/text_files.hpp"

#include "basis/modes.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/radial_grid.hpp"
#include "io/heading.hpp"

namespace modal::detail {

std::vector<Mode> modes_in(const TextTable& table, Index functions) {
  table.require_columns(3, 4, "i j k, or n i j k");
  const Heading heading = read_heading(table, [](const Caption& title, Index) { return title.name == "n"; });
  const Index counter = table.columns() == 4 ? heading.find({"n"}).value_or(0) : 3;
  std::vector<Mode> modes(table.rows());
  for (Index row = 0; row < table.rows(); ++row) {
    if (table.columns() == 4 && table.integer(row, counter) != table.integer(0, counter) + row) {
      refuse("{}: n is {} after {}; the modes must be numbered in order", table.place(row), table.integer(row, counter),
             table.integer(row - 1, counter));
    }
    for (Index side = 0; side < 3; ++side) modes[row][side] = table.integer(row, side < counter ? side : side + 1);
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

}  // namespace modal::detail
