#include "stores/sky_group.hpp"

#include <algorithm>

#include "basis/modes.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/radial_grid.hpp"
#include "readers/names.hpp"
#include "readers/transfer_file.hpp"

namespace modal::detail {
namespace {

constexpr std::pair<const char*, double Setup::*> positive_attributes[] = {
    {"fsky", &Setup::fsky},
    {"kmin", &Setup::kmin},
    {"kmax", &Setup::kmax},
    {"share_below_kmax", &Setup::fraction_below_kmax}};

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
  if (choice.family == Family::carrier) choice.carrier = file.number_attribute("carrier", sky);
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

}  // namespace

void write_setup_group(Hdf5Writer& file, const Setup& setup, const std::string& parent) {
  const std::string sky = parent + "/sky";
  write_cosmology(file, sky, setup.cosmology);
  for (const auto& [name, member] : positive_attributes) file.attribute(sky, name, setup.*member);
  file.attribute(sky, "integrator", integrator_names[static_cast<int>(setup.integrator)]);
  file.attribute(sky, "primordial_basis", family_names[static_cast<int>(setup.primordial.family)]);
  file.integer_attribute(sky, "primordial_special", setup.primordial.special);
  if (setup.has_carrier()) file.attribute(sky, "carrier", setup.primordial.carrier);
  if (setup.has_powers()) file.write(sky + "/primordial_exponents", setup.primordial.points);
  if (setup.primordial.family == Family::tabulated) {
    file.write(sky + "/primordial_points", setup.primordial.points);
    file.write(sky + "/primordial_table", setup.primordial.table);
  }
  std::vector<Index> fields;
  for (const ObservedField& observed : setup.fields)
    fields.insert(fields.end(), {observed.field, observed.lmin, observed.lmax});
  file.write_integers(sky + "/channels", fields, 3);
  write_spectra(file, sky + "/cl/total", setup.total);
  write_spectra(file, sky + "/cl/lensed", setup.lensed);
  write_potential_spectra(file, sky + "/cl/lensing", setup.with_potential);
  if (!setup.potential.empty()) file.write(sky + "/cl/lensing/PP", setup.potential);
  if (!setup.depths.empty()) file.write(sky + "/depths", setup.depths);
  for (const ObservedField& observed : setup.fields) {
    const Instrument& instrument = setup.instruments[observed.field];
    if (instrument.beam.empty()) continue;
    file.write(sky + "/noise/" + letter(observed.field), instrument.noise);
    file.write(sky + "/beam/" + letter(observed.field), instrument.beam);
  }
  file.write(sky + "/late_basis", setup.late_basis);
  file.write(sky + "/r", setup.r);
  file.write_integers(sky + "/ell", {setup.ell.begin(), setup.ell.end()});
  if (parent.empty()) file.write(sky + "/projected_basis", setup.projected);
}

Setup read_setup_group(const Hdf5Reader& file, const std::string& parent) {
  const std::string sky = parent + "/sky";
  Setup setup;
  setup.cosmology = read_cosmology(file, sky);
  for (const auto& [name, member] : positive_attributes) {
    setup.*member = file.number_attribute(name, sky);
    if (setup.*member <= 0) refuse("the attribute {} of {} is {}; it must be positive", name, sky, setup.*member);
  }
  setup.integrator = static_cast<Integrator>(file.choice_attribute("integrator", sky, integrator_names));
  setup.fields = read_observed_fields(file, sky);
  setup.total = read_spectra(file, sky + "/cl/total", setup.fields);
  setup.lensed = read_spectra(file, sky + "/cl/lensed", setup.fields);
  setup.with_potential = read_potential_spectra(file, sky + "/cl/lensing", setup.fields);
  setup.potential = read_potential(file, sky + "/cl/lensing", setup.fields);
  if (file.has(sky + "/depths"))
    setup.depths = read_finite(file, sky + "/depths", {file.array(sky + "/depths", 2).extent(0), 3});
  for (const ObservedField& observed : setup.fields) {
    if (!file.has(sky + "/beam")) break;
    Instrument& instrument = setup.instruments[observed.field];
    instrument = {file.numbers(sky + "/noise/" + letter(observed.field)),
                  file.numbers(sky + "/beam/" + letter(observed.field))};
    if (std::min(length(instrument.noise), length(instrument.beam)) <= observed.lmax)
      refuse("{}/noise or beam ends below lmax", sky);
  }
  setup.r = file.numbers(sky + "/r");
  located(sky + "/r", [&] { check_radii(setup.r); });
  setup.ell = read_multipoles(file, sky + "/ell", setup.fields);

  const Index fields = length(setup.fields);
  setup.primordial_modes = file.modes(parent + "/primordial_modes");
  check_modes(setup.primordial_modes, limits::functions, rows_in(parent + "/primordial_modes"));
  setup.primordial = read_primordial_basis(file, sky, function_count(setup.primordial_modes));
  if (parent.empty())
    setup.projected = read_finite(file, sky + "/projected_basis",
                                  {fields, setup.primordial.count, length(setup.r), length(setup.ell)});
  const Index late_functions = file.array(sky + "/late_basis", 2).extent(0) / fields * fields;
  setup.late_basis = read_finite(file, sky + "/late_basis", {late_functions, multipoles_of(setup.fields).end});
  setup.late_modes = file.modes(parent + "/late_modes");
  check_modes(setup.late_modes, late_functions, rows_in(parent + "/late_modes"));
  return setup;
}

}  // namespace modal::detail
