#include "readers/fits_curves.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "io/fits.hpp"
#include "io/heading.hpp"

namespace modal::detail {
namespace {

/// Planck's maps have their beam in a later table.
void select_curves(FitsReader& file) {
  for (Index table = 0; table < file.table_count(); ++table) {
    file.select(table);
    if (!file.keyword("ORDERING") || file.keyword("MAX-LPOL")) return;
  }
  refuse("holds a map, and no table of curves");
}

/// HEALPix has names of its own for the spectra.
std::string title_of(const std::string& name, const std::string& unit) {
  const std::map<std::string, std::string> pairs{{"temperature", "TT"}, {"gradient", "EE"}, {"curl", "BB"},
                                                 {"g-t", "TE"},         {"c-t", "TB"},      {"c-g", "EB"}};
  std::string title = name.empty() ? "untitled" : name;
  if (const auto pair = pairs.find(replace_all(name, "_", "-")); pair != pairs.end())
    title += " (" + pair->second + ")";
  return replace_all(unit.empty() ? title : title + " [" + unit + "]", "|", " ");
}

/// The rows of HEALPix's tables are the multipoles themselves.
std::vector<double> implied_multipoles(const FitsReader& file, Index rows) {
  std::vector<double> ell(rows);
  std::iota(ell.begin(), ell.end(), parse_number(file.keyword("LMIN").value_or("")).value_or(0));
  return ell;
}

TextTable curves_in(FitsReader& file, NonFinite non_finite) {
  select_curves(file);
  TextTable table;
  table.is_fits = true;
  Names titles;
  std::vector<std::vector<double>> columns;
  const Names names = file.column_names();
  for (Index n = 0; n < length(names); ++n) {
    if (!file.is_numeric(n)) {
      table.labels.push_back(n);
      continue;
    }
    if (file.column_size(n) > limits::text_bytes / 64) refuse("column {} is too long for a curve", n + 1);
    titles.push_back(title_of(names[n], file.keyword(fmt::format("TUNIT{}", n + 1)).value_or("")));
    columns.push_back(file.column(n));
    if (columns.back().size() != columns.front().size()) refuse("its columns differ in length");
  }
  if (columns.empty() || columns.front().empty()) refuse("its table has no numbers");
  const Index rows = length(columns.front());
  const auto is_axis = [](const std::string& title) { return Caption(title).role == Caption::Role::multipole; };
  if (std::none_of(titles.begin(), titles.end(), is_axis)) {
    table.header.emplace_back("as C_l");
    titles.insert(titles.begin(), "l");
    columns.insert(columns.begin(), implied_multipoles(file, rows));
    for (Index& label : table.labels) ++label;
  }
  table.header.push_back(fmt::format("{}", fmt::join(titles, " | ")));
  table.values = Array({rows, length(columns)});
  for (Index row = 0; row < rows; ++row) {
    table.lines.push_back(row + 1);
    for (Index n = 0; n < length(columns); ++n) {
      if (!std::isfinite(table.values(row, n) = columns[n][row]) && non_finite == NonFinite::refuse)
        refuse("row {} of {} is not a finite number", row + 1, titles[n]);
    }
  }
  return table;
}

}  // namespace

TextTable read_fits_curves(const Path& path, NonFinite non_finite) {
  TextTable table = located(path.string(), [&] {
    FitsReader file(path);
    return curves_in(file, non_finite);
  });
  table.file = path.string();
  return table;
}

}  // namespace modal::detail
