#include "readers/shape_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "shapes/ratio_table.hpp"
#include "shapes/shape_table.hpp"

namespace modal::detail {
namespace {

/// Whether a column's title names a ratio of wavenumbers, as x1 and k1/k3 do.
bool names_ratio(const Caption& title) {
  const std::string& name = title.name;
  const bool is_x = name.size() == 2 && name[0] == 'x' && name[1] >= '1' && name[1] <= '3';
  return is_x || (name.size() == 4 && name[0] == 'k' && name[2] == 'k' && title.plain.find('/') == 2);
}

bool names_wavenumber(const Caption& title) {
  return !names_ratio(title) && !title.words.empty() && title.plain.size() >= 2 && title.plain[0] == 'k' &&
         title.plain[1] >= '1' && title.plain[1] <= '3';
}

bool says_per_h(const Caption& caption) {
  const auto holds = [&](const char* piece) { return caption.plain.find(piece) != std::string::npos; };
  return holds("h/mpc") || holds("hmpc-1") || holds("(mpc/h)-1") || holds("1/(mpc/h)");
}

/// Plain B gives none, since it may be of zeta or of Phi.
std::optional<ShapeQuantity> quantity_in(const Caption& title, const Caption& remarks) {
  const std::string& name = title.name;
  if (name.rfind("fnl", 0) == 0) return ShapeQuantity::ratio;
  if (name == "s" || title.has({"shape"})) return ShapeQuantity::shape;
  if (name == "br" || name == "bzeta" || name == "zzz") return ShapeQuantity::zeta_bispectrum;
  if (name == "bphi") return ShapeQuantity::phi_bispectrum;
  if (name != "b" && name != "bk" && !title.has({"bispectrum"})) return std::nullopt;
  const bool of_zeta = title.has({"zeta"}) || remarks.has({"zeta", "curvature"});
  const bool of_phi = title.has({"phi"}) || remarks.has({"phi", "bardeen"});
  if (of_zeta == of_phi) return std::nullopt;
  return of_zeta ? ShapeQuantity::zeta_bispectrum : ShapeQuantity::phi_bispectrum;
}

struct ShapeColumns {
  std::vector<Index> axes;  ///< three wavenumbers, or two ratios
  Index values;
  ShapeQuantity quantity;
  bool is_stated;
};

ShapeColumns find_shape_columns(const TextTable& table, const Heading& heading, const ShapeFormat& format,
                                Reporter& reporter) {
  table.require_columns(3, table.columns(), "k1 k2 k3 S, or x1 x2 S");
  std::vector<Index> wavenumbers;
  std::vector<Index> ratios;
  for (Index column = 0; column < length(heading.titles); ++column) {
    if (names_wavenumber(heading.titles[column])) wavenumbers.push_back(column);
    if (names_ratio(heading.titles[column])) ratios.push_back(column);
  }
  if (heading.titles.empty()) wavenumbers = {0, 1, 2};
  if (heading.titles.empty() && table.columns() == 3) ratios = {0, 1};
  const std::vector<Index> axes = wavenumbers.size() == 3 && table.columns() > 3 ? wavenumbers : ratios;
  if (axes.size() != (axes == ratios ? 2 : 3))
    refuse("{}: the titles must name k1, k2 and k3, or x1 and x2", table.file);

  const auto is_bispectrum = [&](Index column) {
    const Caption& title = heading.title(column);
    return title.name == "b" || title.name == "bk" || title.has({"bispectrum"});
  };
  std::vector<Index> others;
  std::vector<Index> known;
  for (Index column = 0; column < table.columns(); ++column) {
    if (std::count(axes.begin(), axes.end(), column) > 0) continue;
    others.push_back(column);
    const auto quantity = quantity_in(heading.title(column), heading.remarks);
    if (format.quantity ? quantity == format.quantity : quantity || is_bispectrum(column)) known.push_back(column);
  }
  if (!format.column && others.size() > 1 && known.size() != 1) {
    refuse("{}: has {} columns that could be the shape; add column: <title or number> beside table", table.file,
           known.empty() ? others.size() : known.size());
  }
  const Index values = format.column   ? chosen_column(table, heading, *format.column)
                       : known.empty() ? others[0]
                                       : known[0];
  if (std::count(axes.begin(), axes.end(), values) > 0) refuse("{}: column {} is an axis", table.file, values + 1);

  const auto stated = format.quantity ? format.quantity : quantity_in(heading.title(values), heading.remarks);
  if (stated) return {axes, values, *stated, true};
  if (is_bispectrum(values)) {
    reporter.warn(table.file +
                  ": B is taken for the bispectrum of zeta; that of Phi is (3/5)^3 of it. Add holds: "
                  "B_zeta or B_phi beside table");
    return {axes, values, ShapeQuantity::zeta_bispectrum, true};
  }
  if (!heading.titles.empty()) {
    reporter.warn(fmt::format("{}: {} is taken for S; add holds: S, B_zeta, B_phi or fNL beside table", table.file,
                              heading.describe(values)));
  }
  return {axes, values, ShapeQuantity::shape, false};
}

/// What the table's wavenumbers are multiplied by to give 1/Mpc.
double wavenumber_unit(const TextTable& table, const Heading& heading, Index column, const ShapeFormat& format,
                       const Cosmology& cosmology) {
  if (!format.k_is_per_h.value_or(format.h || says_per_h(heading.title(column)) || says_per_h(heading.remarks)))
    return 1;
  if (!format.h && cosmology.h == 0) {
    refuse(
        "{}: k is in h/Mpc, but the transfer file or stored result does not give h; add h: 0.67 or the like beside "
        "table",
        table.file);
  }
  return format.h.value_or(cosmology.h);
}

/// S is nearly the same on small and large equilateral triangles, where B falls as k^-6.
void require_no_bispectrum(const TextTable& table, const ShapeTable& shape) {
  const double lowest = shape.lowest_k();
  const double highest = shape.highest_k();
  const double fall = shape(highest, highest, highest) / shape(lowest, lowest, lowest);
  const double slope = std::log(std::abs(fall)) / std::log(highest / lowest);
  if (highest > 10 * lowest && slope < -5 && slope > -7) {
    refuse(
        "{}: the values fall as k^{:.1f}, as a bispectrum does and a shape does not; add holds: B_zeta, B_phi or S "
        "beside table",
        table.file, slope);
  }
}

TabulatedShape scale_invariant(const TextTable& table, const ShapeColumns& columns, const ShapeFormat& format) {
  if (columns.quantity != ShapeQuantity::shape && columns.quantity != ShapeQuantity::ratio) {
    refuse("{}: a table in two ratios must hold S or fNL, since B depends on the triangle's size", table.file);
  }
  Array rows({table.rows(), 3});
  for (Index row = 0; row < table.rows(); ++row) {
    const double x1 = rows(row, 0) = table.values(row, columns.axes[0]);
    const double x2 = rows(row, 1) = table.values(row, columns.axes[1]);
    const bool is_ratio = columns.quantity == ShapeQuantity::ratio && x1 * x2 > 0;
    rows(row, 2) = table.values(row, columns.values) * (is_ratio ? local_shape(x1, x2, 1) : 1);
  }
  const RatioTable shape(rows, [&](Index row) { return table.place(row); });
  const std::optional<RatioTable> coarser = shape.coarser();
  return {shape, coarser ? ShapeFunction(*coarser) : ShapeFunction(), format.tilt.value_or(true)};
}

}  // namespace

TabulatedShape shape_in(const TextTable& table, const ShapeFormat& format, const Cosmology& cosmology, double kmax,
                        Reporter& reporter) {
  const Heading heading =
      read_heading(table, [](const Caption& title, Index) { return names_wavenumber(title) || names_ratio(title); });
  const ShapeColumns columns = find_shape_columns(table, heading, format, reporter);
  const std::string origin = fmt::format("shape: {}, {}, as {}", table.file, heading.describe(columns.values),
                                         shape_quantity_names[static_cast<int>(columns.quantity)]);
  if (columns.axes.size() == 2) {
    reporter.note(origin + " of two ratios");
    return scale_invariant(table, columns, format);
  }
  const double unit = wavenumber_unit(table, heading, columns.axes[0], format, cosmology);
  reporter.note(origin + (unit == 1 ? ", k in 1/Mpc" : fmt::format(", k in h/Mpc with h = {:.4g}", unit)));

  // B and fNL are those of a model with its tilt. B has the units of k^-6, so S is the same in any unit of k.
  const bool tilts_ratio = format.tilt.value_or(true);
  const double amplitude = potential_amplitude(cosmology);
  Array rows({table.rows(), 4});
  for (Index row = 0; row < table.rows(); ++row) {
    double product = 1;
    double weights = 0;
    double tilt = 1;
    for (int side = 0; side < 3; ++side) {
      product *= table.values(row, columns.axes[side]);
      const double k = rows(row, side) = unit * table.values(row, columns.axes[side]);
      const double own = tilts_ratio ? std::pow(k / cosmology.pivot, cosmology.ns - 1) : 1;
      tilt *= own;
      weights += k * k * k / own;
    }
    const double of_phi = product * product / (6 * amplitude * amplitude);
    const double local = tilt * weights / (3 * rows(row, 0) * rows(row, 1) * rows(row, 2));
    const double factors[] = {1, std::pow(0.6, 3) * of_phi, of_phi, local};
    rows(row, 3) = table.values(row, columns.values) * factors[static_cast<int>(columns.quantity)];
  }
  const ShapeTable shape(rows, [&](Index row) { return table.place(row); });
  if (!columns.is_stated) require_no_bispectrum(table, shape);
  if (shape.highest_k() < 0.999 * kmax) {
    refuse("{}: ends at k = {:.4g} /Mpc, below primordial.kmax = {:.4g}", table.file, shape.highest_k(), kmax);
  }
  if (shape.lowest_k() > 3 / cosmology.r_star) {
    reporter.warn(
        fmt::format("{}: starts at k = {:.4g} /Mpc, but the lowest multipoles draw on k down to 1e-4 /Mpc; the shape "
                    "is continued there as the local one",
                    table.file, shape.lowest_k()));
  }
  const std::optional<ShapeTable> coarser = shape.coarser();
  return {shape, coarser ? ShapeFunction(*coarser) : ShapeFunction(),
          columns.quantity != ShapeQuantity::ratio && format.tilt.value_or(columns.quantity == ShapeQuantity::shape)};
}

}  // namespace modal::detail
