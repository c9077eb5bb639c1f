#include "stores/result_groups.hpp"

#include <algorithm>

#include "basis/modes.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/radial_grid.hpp"
#include "readers/names.hpp"
#include "readers/transfer_file.hpp"

namespace modal::detail {
namespace {

constexpr std::pair<const char*, double BandBases::*> positive_attributes[] = {

    {"kmin", &BandBases::kmin}, {"kmax", &BandBases::kmax}, {"share_below_kmax", &BandBases::fraction_below_kmax}};

double positive_attribute(const Hdf5Reader& file, const std::string& sky, const char* name) {
  const double value = file.number_attribute(name, sky);
  if (value <= 0) refuse("the attribute {} of {} is {}; it must be positive", name, sky, value);
  return value;
}

std::vector<ObservedField> read_observed_fields(const Hdf5Reader& file, const std::string& sky) {
  std::vector<ObservedField> fields;
  for (const auto& [field, lmin, lmax] : file.modes(sky + "/channels")) {
    const int lowest_field = fields.empty() ? 0 : fields.back().field + 1;
    if (field < lowest_field || field > polarisation || lmin < 2 || lmin > lmax || lmax > limits::lmax) {
      refuse("{}/channels has the invalid row ({}, {}, {})", sky, field, lmin, lmax);
    }
    fields.push_back({static_cast<Field>(field), lmin, lmax});
  }
  if (fields.empty()) refuse("{}/channels is empty", sky);
  return fields;
}

BasisChoice read_primordial_basis(const Hdf5Reader& file, const std::string& sky, Index count) {
  BasisChoice choice;
  choice.family = static_cast<Family>(file.choice_attribute("primordial_basis", sky, family_names));
  choice.special = file.number_attribute("primordial_special", sky) != 0;
  choice.count = count;
  if (choice.family == Family::carrier) choice.carrier = positive_attribute(file, sky, "carrier");
  if (choice.family == Family::powers)
    choice.points = read_finite(file, sky + "/primordial_exponents", {count}).values();
  if (choice.family != Family::tabulated) return choice;
  choice.points = file.numbers(sky + "/primordial_points");
  const Index functions = file.array(sky + "/primordial_table", 2).extent(0);
  choice.table = read_finite(file, sky + "/primordial_table", {functions, length(choice.points)});
  const bool increases =
      std::adjacent_find(choice.points.begin(), choice.points.end(), std::greater_equal<>()) == choice.points.end();
  if (choice.points.size() < 2 || !increases || functions + Basis::primordial_special_count(choice) < count) {
    refuse("{}/primordial_points or primordial_table is too short or out of order", sky);
  }
  return choice;
}

void write_experiment(Hdf5Writer& file, const std::string& sky, const Experiment& experiment) {
  write_cosmology(file, sky, experiment.cosmology);
  file.attribute(sky, "fsky", experiment.fsky);
  std::vector<Index> fields;
  for (const ObservedField& observed : experiment.fields)
    fields.insert(fields.end(), {observed.field, observed.lmin, observed.lmax});
  file.write_integers(sky + "/channels", fields, 3);
  write_spectra(file, sky + "/cl/total", experiment.total);
  write_spectra(file, sky + "/cl/lensed", experiment.lensed);
  write_potential_spectra(file, sky + "/cl/lensing", experiment.with_potential);
  if (!experiment.potential.empty()) file.write(sky + "/cl/lensing/PP", experiment.potential);
  if (const auto& [of_t, of_e] = experiment.shallow_limits; of_t + of_e > 0)
    file.write(sky + "/shallow_limits", std::vector{of_t, of_e});
  if (!experiment.depths.empty()) file.write(sky + "/depths", experiment.depths);
  for (const ObservedField& observed : experiment.fields) {
    const Instrument& instrument = experiment.instruments[observed.field];
    if (instrument.beam.empty()) continue;
    file.write(sky + "/noise/" + letter(observed.field), instrument.noise);
    file.write(sky + "/beam/" + letter(observed.field), instrument.beam);
    if (!instrument.window.empty()) file.write(sky + "/window/" + letter(observed.field), instrument.window);
  }
}

}  // namespace

void write_sky_group(Hdf5Writer& file, const BandBases& bases, const std::string& parent) {
  const std::string sky = parent + "/sky";
  write_experiment(file, sky, *bases.experiment);
  for (const auto& [name, member] : positive_attributes) file.attribute(sky, name, bases.*member);
  file.attribute(sky, "integrator", integrator_names[static_cast<int>(bases.integrator)]);
  file.attribute(sky, "primordial_basis", family_names[static_cast<int>(bases.primordial.family)]);
  file.integer_attribute(sky, "primordial_special", bases.primordial.special);
  if (bases.carrier() > 0) file.attribute(sky, "carrier", bases.carrier());
  if (bases.primordial.family == Family::powers) file.write(sky + "/primordial_exponents", bases.primordial.points);
  if (bases.primordial.family == Family::tabulated) {
    file.write(sky + "/primordial_points", bases.primordial.points);
    file.write(sky + "/primordial_table", bases.primordial.table);
  }
  file.write(sky + "/late_basis", bases.late_basis);
  file.write(sky + "/r", bases.r);
  file.write_integers(sky + "/ell", {bases.ell.begin(), bases.ell.end()});
  if (parent.empty()) file.write(sky + "/projected_basis", bases.projected);
}

Experiment read_experiment(const Hdf5Reader& file, const std::string& parent) {
  const std::string sky = parent + "/sky";
  Experiment experiment;
  experiment.cosmology = read_cosmology(file, sky);
  experiment.fsky = positive_attribute(file, sky, "fsky");
  experiment.fields = read_observed_fields(file, sky);
  experiment.total = read_spectra(file, sky + "/cl/total", experiment.fields);
  experiment.lensed = read_spectra(file, sky + "/cl/lensed", experiment.fields);
  experiment.with_potential = read_potential_spectra(file, sky + "/cl/lensing", experiment.fields);
  experiment.potential = read_potential(file, sky + "/cl/lensing", experiment.fields);
  if (file.has(sky + "/shallow_limits"))
    std::copy_n(read_finite(file, sky + "/shallow_limits", {2}).data(), 2, experiment.shallow_limits.begin());
  if (file.has(sky + "/depths"))
    experiment.depths = read_finite(file, sky + "/depths", {file.array(sky + "/depths", 2).extent(0), 3});
  for (const ObservedField& observed : experiment.fields) {
    if (!file.has(sky + "/beam")) break;
    Instrument& instrument = experiment.instruments[observed.field];
    instrument = {file.numbers(sky + "/noise/" + letter(observed.field)),
                  file.numbers(sky + "/beam/" + letter(observed.field))};
    if (std::min(length(instrument.noise), length(instrument.beam)) <= observed.lmax)
      refuse("{}/noise or beam ends below lmax", sky);
    if (const std::string window = sky + "/window/" + letter(observed.field); file.has(window))
      instrument.window = read_finite(file, window, {experiment.lmax() + 1}).values();
  }
  return experiment;
}

BandBases read_bases(const Hdf5Reader& file, const std::string& parent, std::shared_ptr<const Experiment> experiment) {
  const std::string sky = parent + "/sky";
  BandBases bases;
  bases.experiment = std::move(experiment);
  for (const auto& [name, member] : positive_attributes) bases.*member = positive_attribute(file, sky, name);
  bases.integrator = static_cast<Integrator>(file.choice_attribute("integrator", sky, integrator_names));
  bases.r = file.numbers(sky + "/r");
  located(sky + "/r", [&] { check_radii(bases.r); });
  bases.ell = read_multipoles(file, sky + "/ell", bases.fields());

  const Index fields = length(bases.fields());
  bases.primordial_modes = file.modes(parent + "/primordial_modes");
  check_modes(bases.primordial_modes, limits::functions, rows_in(parent + "/primordial_modes"));
  bases.primordial = read_primordial_basis(file, sky, function_count(bases.primordial_modes));
  if (parent.empty())
    bases.projected = read_finite(file, sky + "/projected_basis",
                                  {fields, bases.primordial.count, length(bases.r), length(bases.ell)});
  const Index late_functions = file.array(sky + "/late_basis", 2).extent(0) / fields * fields;
  bases.late_basis = read_finite(file, sky + "/late_basis", {late_functions, bases.multipoles().end});
  bases.late_modes = file.modes(parent + "/late_modes");
  check_modes(bases.late_modes, late_functions, rows_in(parent + "/late_modes"));
  return bases;
}

}  // namespace modal::detail
