#include "keys/template_keys.hpp"

#include <algorithm>
#include <cmath>

#include "core/digest.hpp"
#include "core/refuse.hpp"
#include "forecast/formula_fit.hpp"
#include "forecast/lensing.hpp"
#include "readers/template_curve.hpp"
#include "shapes/formula.hpp"

namespace modal::detail {
namespace {

constexpr Index most_templates = 100;
const Names kinds{"product", "lensed", "formula", "function", "map"};

const LateTemplate* named(const std::vector<LateTemplate>& templates, const std::string& name) {
  const auto found =
      std::find_if(templates.begin(), templates.end(), [&](const auto& one) { return one.name == name; });
  return found == templates.end() ? nullptr : &*found;
}

/// A file is given by its name, or as the entry `file` of a map.
const Value& file_in(const Value& source) {
  if (source.kind == Value::Kind::list && source.items.size() == 1) return file_in(source.items.front());
  if (source.kind != Value::Kind::map) return source;
  if (!source.find("file")) source.reject("needs the key file");
  return file_in(*source.find("file"));
}

std::string digest_of_map(Settings& settings, const Value& entry) {
  const Value& source = *entry.find("map");
  std::string digest = digest_of_file(settings.input_file(file_in(source)));
  for (const Value& item : source.items) {
    if (!item.name.empty() && item.name != "file") digest += " " + item.name + " " + to_yaml(item);
  }
  return entry.find("units") ? digest + " " + entry.find("units")->scalar() : digest;
}

/// The result has the map's beta, so the file itself may be gone.
bool is_stored_map(Settings& settings, const Value& entry, const LateTemplate* stored) {
  if (!stored || !stored->is_map() || settings.has("maps.data")) return false;
  const bool is_there = settings.names_a_file(file_in(*entry.find("map")));
  return !settings.is_changed("templates") || !is_there || digest_of_map(settings, entry) == stored->digest;
}

/// Reads the kinds that are given by their values.
struct KindReader {
  Settings& settings;
  const Experiment& experiment;
  const Value& entry;

  double cubed_unit() const {
    return std::pow(
        to_dimensionless(template_unit(entry).value_or(TemperatureUnit::microkelvin), experiment.cosmology.t_cmb), 3);
  }

  std::vector<double> curve(const Value& source) const {
    if (source.kind == Value::Kind::map) source.allow_only({"file", "column", "units"});
    const Value* column = source.find("column");
    return template_curve_in(read_text_table(settings.input_file(file_in(source)), NonFinite::keep),
                             column ? std::optional(column->scalar()) : std::nullopt,
                             template_unit(source.find("units") ? source : entry), experiment.fields.front(),
                             experiment.cosmology.t_cmb);
  }

  LateBispectrum product(const Value& files) const {
    if (files.list().size() != 3) refuse("product must be a list of three files");
    std::vector<double> rows;
    for (const Value& file : files.list()) {
      const std::vector<double> own = curve(file);
      rows.insert(rows.end(), own.begin(), own.end());
    }
    return emission_bispectrum(experiment, Array({3, length(rows) / 3}, rows), {{0, 1, 2}}, Array({1, 1}, {1.0}));
  }

  /// Delensing takes its share of the potential out of this spectrum too.
  LateBispectrum lensed(const Value& file) const {
    PerField<std::vector<double>> with_potential{curve(file), std::vector<double>(experiment.lmax() + 1)};
    for (double& value : with_potential[temperature]) value *= 1 - settings["experiment.delensing"].number(0, 1);
    return lensing_bispectrum(experiment, with_potential);
  }

  FormulaFit formula(const ShapeFunction& function) const {
    return fit_formula(experiment, {[&](const Sides& l) {
                         const auto* of_arrays = function.target<ArrayFunction>();
                         std::vector<double> values =
                             of_arrays ? of_arrays->values(l) : std::vector<double>(l[0].size());
                         const double unit = cubed_unit();
                         for (Index n = 0; n < length(values); ++n)
                           values[n] = unit * (of_arrays ? values[n] : function(l[0][n], l[1][n], l[2][n]));
                         return values;
                       }});
  }
};

ShapeFunction function_of(const Value& kind, const ShapeMakers& makers) {
  if (kind.name == "function") {
    if (makers.empty()) refuse("function takes a callable, and only from Python; give a formula");
    return makers[kind.integer(0, length(makers) - 1)]({});
  }
  return [formula = Formula(kind.scalar(), {"l1", "l2", "l3"})](double a, double b, double c) {
    return formula({a, b, c});
  };
}

/// Reads all of an entry but its amplitude and its error.
LateTemplate read_kind(const KindReader& reader, const LateTemplate* stored, const ShapeMakers& makers) {
  const auto& [settings, experiment, entry] = reader;
  const std::string& name = template_name(entry);
  const Value* kind = nullptr;
  for (const std::string& candidate : kinds) {
    if (!entry.find(candidate)) continue;
    if (kind) refuse("has both {} and {}, but a template is of one kind", kind->name, candidate);
    kind = entry.find(candidate);
  }
  if (kind && (name == lensing_name || name == sources_name))
    refuse("that name is itself a kind; give this template another");
  if (name == lensing_name) return lensing_template(experiment);
  if (kind && kind->name == "map")
    return is_stored_map(settings, entry, stored) ? *stored
                                                  : LateTemplate{name, {}, 1, 0, 1, digest_of_map(settings, entry)};
  if (experiment.fields.front().field != temperature && (kind || !stored))
    refuse("is an emission in T, which is not among the fields");
  if (name == sources_name) return {name, point_source_bispectrum(experiment, reader.cubed_unit())};
  if (stored && (!kind || !settings.is_changed("templates"))) {
    if (stored->is_map() && settings.has("maps.data")) refuse("must be measured anew with new maps.data; give its map");
    return *stored;
  }
  if (!kind) refuse("needs one of product, lensed, formula and map, unless it is point_sources or lensing");
  if (kind->name == "product") return {name, reader.product(*kind)};
  if (kind->name == "lensed") return {name, reader.lensed(*kind)};
  FormulaFit fit = located("the formula", [&] { return reader.formula(function_of(*kind, makers)); });
  return {name, std::move(fit.bispectrum), 1, 0, fit.share};
}

}  // namespace

const std::string& template_name(const Value& entry) {
  if (entry.kind == Value::Kind::map && !entry.find("name")) entry.reject("each template needs a name");
  return (entry.kind == Value::Kind::map ? *entry.find("name") : entry).scalar();
}

void for_template(const Value& entry, const std::function<void()>& action) {
  const std::string& name = template_name(entry);
  try {
    action();
  } catch (const InputError& error) {
    refuse("{}: the template {}: {}", entry.place, name, replace_all(error.what(), entry.place + ": ", ""));
  }
}

std::optional<TemperatureUnit> template_unit(const Value& entry) {
  const Value* units = entry.find("units");
  if (!units) return std::nullopt;
  if (unit_in(units->scalar()).is_not_thermodynamic)
    refuse("is in {}; {}", quoted_excerpt(units->text), advice_on_template_units);
  return static_cast<TemperatureUnit>(units->choice(temperature_unit_names));
}

std::vector<Value> unmeasured_maps(Settings& settings, const std::vector<LateTemplate>& stored) {
  std::vector<Value> entries;
  for (const Value& entry : settings["templates"].list()) {
    for_template(entry, [&] {
      if (entry.find("map") && !is_stored_map(settings, entry, named(stored, template_name(entry))))
        entries.push_back(entry);
    });
  }
  return entries;
}

std::vector<LateTemplate> read_templates(Settings& settings, const Experiment& experiment,
                                         const std::vector<LateTemplate>& stored, const ShapeMakers& makers,
                                         Reporter& reporter) {
  std::vector<LateTemplate> templates;
  for (const Value& entry : settings["templates"].list()) {
    if (length(templates) == most_templates) entry.reject(fmt::format("has more than {} templates", most_templates));
    const std::string& name = template_name(entry);
    for_template(entry, [&] {
      if (named(templates, name) || name == built_in_sources_name) refuse("an earlier template has that name");
      Names allowed{"name", "amplitude", "error", "units"};
      allowed.insert(allowed.end(), kinds.begin(), kinds.end());
      if (entry.kind == Value::Kind::map) entry.allow_only(allowed);
      LateTemplate one = read_kind({settings, experiment, entry}, named(stored, name), makers);
      const Value* error = entry.find("error");
      one.amplitude = entry.find("amplitude") ? entry.find("amplitude")->number(-1e100, 1e100) : 1;
      one.error = !error                                  ? 0
                  : lower_case(error->scalar()) == "free" ? std::numeric_limits<double>::infinity()
                                                          : error->number(0, 1e100);
      templates.push_back(std::move(one));
    });
    if (const double share = templates.back().fit_share; share < 0.99) {
      reporter.warn(fmt::format(
          "the template {}: smooth functions fit only {:.0f}% of the formula's squared signal-to-noise, so its biases "
          "are in doubt; give it as products of curves",
          name, 100 * share));
    }
  }
  return templates;
}

}  // namespace modal::detail
