#include "keys/shape_keys.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "io/text.hpp"
#include "readers/shape_file.hpp"
#include "shapes/formula.hpp"
#include "shapes/shape_values.hpp"

namespace modal::detail {
namespace {

/// A number, a list of them, or a range {from, to, count, spacing}.
std::vector<double> scan_values(const Value& value) {
  std::vector<double> values;
  if (value.kind != Value::Kind::map) {
    for (const Value& item : value.list()) values.push_back(item.number());
    if (values.empty()) value.reject("has no value");
    return values;
  }
  value.allow_only({"from", "to", "count", "spacing"});
  if (!value.find("from") || !value.find("to") || !value.find("count"))
    value.reject("a range needs from, to and count");
  const bool is_log = value.find("spacing") && value.find("spacing")->choice({"linear", "log"}) == 1;
  const double from = value.find("from")->number(is_log ? 1e-300 : -1e300);
  const double to = value.find("to")->number(is_log ? 1e-300 : -1e300);
  const Index count = value.find("count")->integer(2, limits::shapes);
  for (Index n = 0; n < count; ++n) {
    const double fraction = static_cast<double>(n) / static_cast<double>(count - 1);
    values.push_back(is_log ? from * std::pow(to / from, fraction) : from + (to - from) * fraction);
  }
  return values;
}

/// Every combination of the values of an entry's parameters, the last one changing fastest.
std::vector<Parameters> combinations(const Value& entry, const Names& reserved, const Parameters& defaults) {
  std::vector<Parameters> all{defaults};
  for (const Value& item : entry.items) {
    if (std::count(reserved.begin(), reserved.end(), item.name) > 0) continue;
    const std::vector<double> values = scan_values(item);
    if (length(all) * length(values) > limits::shapes)
      item.reject(fmt::format("makes more than {} shapes", limits::shapes));
    std::vector<Parameters> longer;
    for (const Parameters& earlier : all) {
      for (const double value : values) longer.emplace_back(earlier)[item.name] = value;
    }
    all = std::move(longer);
  }
  return all;
}

/// One entry of the list: a name, the parameters that it has by default, and how to make its function.
struct ShapeFamily {
  std::string name;
  Parameters defaults;
  std::function<ShapeFunction(const Parameters&)> make;
  std::optional<bool> tilt{};  ///< where the family settles it
  Shape coarser{};             ///< of a table
  bool is_built_in = false;
};

enum class Tilt { none, whole, amplitude };

std::optional<Tilt> tilt_of(const Value& entry) {
  const Value* tilt = entry.find("tilt");
  if (!tilt) return std::nullopt;
  const Index choice = tilt->choice({"false", "true", "no", "yes", "off", "on", "amplitude"});
  return choice == 6 ? Tilt::amplitude : choice % 2 == 1 ? Tilt::whole : Tilt::none;
}

ShapeFamily built_in(const Value& entry, const Value& name, const Cosmology& cosmology) {
  Names names;
  for (const ShapeTemplate& candidate : shape_templates()) names.push_back(candidate.name);
  const ShapeTemplate& chosen = shape_templates()[name.choice(names)];
  const bool tilts_itself = chosen.tilts_itself && tilt_of(entry).value_or(Tilt::whole) == Tilt::whole;
  const PowerLaw law{cosmology.pivot, tilts_itself ? cosmology.ns - 1 : 0};
  ShapeFamily family{
      chosen.name, {}, [&chosen, law, place = entry.place + ": shapes: " + chosen.name](const Parameters& values) {
        return located(place, [&] { return chosen.make(values, law); });
      }};
  family.is_built_in = true;
  if (tilts_itself) family.tilt = false;
  Names allowed{"name", "tilt"};
  for (const auto& parameter : chosen.parameters) allowed.push_back(parameter.first);
  entry.allow_only(allowed);
  for (const auto& [parameter, fallback] : chosen.parameters) {
    if (!fallback && !entry.find(parameter)) {
      entry.reject(fmt::format("{0} needs the parameter {1}, as in {{name: {0}, {1}: 1}}", chosen.name, parameter));
    }
    family.defaults[parameter] = fallback.value_or(0);
  }
  return family;
}

const Names table_keys{"name", "tilt", "table", "column", "holds", "k_units", "h"};

ShapeFamily tabulated(const Value& entry, const Value& file, Settings& settings, const Cosmology& cosmology,
                      double kmax, Reporter& reporter) {
  entry.allow_only(table_keys);
  ShapeFormat format;
  if (const Value* column = entry.find("column")) format.column = column->scalar();
  if (const Value* holds = entry.find("holds"))
    format.quantity = static_cast<ShapeQuantity>(holds->choice(shape_quantity_names));
  if (const Value* units = entry.find("k_units")) format.k_is_per_h = units->choice({"1/Mpc", "h/Mpc"}) == 1;
  if (const Value* h = entry.find("h")) format.h = h->number(0.1, 2);
  const std::optional<Tilt> tilt = tilt_of(entry);
  if (tilt) format.tilt = tilt != Tilt::none;
  const Path path = settings.input_file(file);
  const TabulatedShape table = shape_in(read_text_table(path), format, cosmology, kmax, reporter);
  if (!table.coarser) reporter.warn(path.string() + ": has too few points to tell how far its grid limits the result");
  ShapeFamily family{path.stem().string(), {}, [function = table.function](const Parameters&) { return function; }};
  family.tilt = table.tilt;
  family.coarser = {path.string(), table.coarser, table.tilt, tilt == Tilt::amplitude};
  return family;
}

ShapeFamily family_of(const Value& entry, Settings& settings, const Cosmology& cosmology, double kmax,
                      const ShapeMakers& makers, Reporter& reporter) {
  if (entry.kind != Value::Kind::map) return built_in(entry, entry, cosmology);
  const Value* name = entry.find("name");
  ShapeFamily family;
  if (const Value* table = entry.find("table")) {
    family = tabulated(entry, *table, settings, cosmology, kmax, reporter);
  } else if (const Value* formula = entry.find("formula")) {
    family = {formula->scalar(), {}, [formula](const Parameters& values) {
                return located(formula->place + ": " + formula->key,
                               [&] { return formula_shape(formula->text, values); });
              }};
  } else if (const Value* function = entry.find("function"); function && !makers.empty()) {
    family = {"function", {}, makers[function->integer(0, length(makers) - 1)]};
  } else {
    if (!name) entry.reject("each shape needs a name, a formula or a table");
    return built_in(entry, *name, cosmology);
  }
  if (name) family.name = name->scalar();
  return family;
}

std::array<Index, 3> slice_fields(const Value* key, const std::vector<ObservedField>& fields) {
  std::array<Index, 3> result{};
  for (std::size_t side = 0; key && side < 3; ++side) {
    const std::string letters = lower_case(key->scalar());
    const auto found = std::find_if(fields.begin(), fields.end(), [&](const ObservedField& observed) {
      return letters.size() == 3 && lower_case(field_names[observed.field])[0] == letters[side];
    });
    if (found == fields.end()) key->reject("must be three of the letters in the key fields, such as TTT");
    result[side] = found - fields.begin();
  }
  return result;
}

Slice read_slice(const Value& entry, const std::vector<ObservedField>& fields) {
  const bool is_map = entry.kind == Value::Kind::map;
  if (is_map) entry.allow_only({"multipoles", "fields"});
  const Value* sides = is_map ? entry.find("multipoles") : &entry;
  if (!sides || sides->kind != Value::Kind::list || sides->items.size() != 3) {
    entry.reject("each slice needs three multipoles as formulas of l, such as [10, l, l]");
  }
  Slice slice{"", slice_fields(entry.find("fields"), fields), {}};
  std::vector<Formula> formulas;
  Names texts;
  for (const Value& side : sides->items) {
    texts.push_back(side.scalar());
    formulas.push_back(located(side.place + ": " + side.key, [&] { return Formula(side.text, {"l"}); }));
  }
  for (const Index x : slice.fields) slice.label += letter(fields[x].field);
  slice.label += fmt::format(" ({})", fmt::join(texts, ", "));
  for (Index l = 0; l < multipoles_of(fields).end; ++l) {
    std::array<Index, 3> point{};
    bool is_inside = true;
    for (int side = 0; side < 3; ++side) {
      const double value = formulas[side]({static_cast<double>(l)});
      point[side] = std::abs(value) < 1e9 ? std::lround(value) : -1;
      is_inside = is_inside && fields[slice.fields[side]].covers(point[side]);
    }
    const bool is_triangle = 2 * *std::max_element(point.begin(), point.end()) <= point[0] + point[1] + point[2];
    if (is_inside && is_triangle && (slice.multipoles.empty() || slice.multipoles.back() != point))
      slice.multipoles.push_back(point);
  }
  if (slice.multipoles.empty()) entry.reject(slice.label + " holds no triangle within the observed multipoles");
  return slice;
}

}  // namespace

ShapeList read_shapes(Settings& settings, const Cosmology& cosmology, double kmax, const ShapeMakers& makers,
                      Reporter& reporter) {
  ShapeList list;
  for (const Value& entry : settings["shapes"].list()) {
    const ShapeFamily family = family_of(entry, settings, cosmology, kmax, makers, reporter);
    const std::optional<Tilt> given = tilt_of(entry);
    const bool tilt = family.tilt.value_or(given != Tilt::none);
    const Names reserved =
        entry.find("table") ? table_keys : Names{"name", "tilt", entry.find("formula") ? "formula" : "function"};
    if (family.coarser.function) list.coarser[length(list.shapes)] = family.coarser;
    const std::vector<Parameters> members = combinations(entry, reserved, family.defaults);
    // Two members, such as a sine and a cosine, can be in the sky together.
    const bool is_scan = members.size() > 2;
    for (const Parameters& parameters : members) {
      if (length(list.shapes) == limits::shapes) entry.reject(fmt::format("more than {} shapes", limits::shapes));
      Names values;
      for (const auto& [name, value] : parameters) values.push_back(fmt::format("{}={:.6g}", name, value));
      const std::string suffix = values.empty() ? "" : fmt::format("({})", fmt::join(values, ", "));
      Shape shape{family.name + suffix, family.make(parameters), tilt, given == Tilt::amplitude, is_scan};
      if (tilt && !given && !family.is_built_in) {
        shape.tilt_amplitude_only = ends_at_flat_triangles(shape, kmax);
        if (!shape.tilt_amplitude_only) list.tilted_by_default.push_back(length(list.shapes));
      }
      list.shapes.push_back(std::move(shape));
      list.families.push_back(family.name);
      list.parameters.push_back(parameters);
    }
  }
  return list;
}

std::vector<Slice> read_slices(const Settings& settings, const std::vector<ObservedField>& fields) {
  std::vector<Slice> slices;
  for (const Value& entry : settings["slices"].list()) {
    if (settings["shapes"].list().empty()) entry.reject("there are no shapes whose bispectra could be sliced");
    slices.push_back(read_slice(entry, fields));
  }
  return slices;
}

}  // namespace modal::detail
