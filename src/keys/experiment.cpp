#include "keys/experiment.hpp"

#include <algorithm>
#include <set>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "io/text.hpp"
#include "keys/instrument.hpp"
#include "readers/fits_curves.hpp"
#include "readers/spectra_file.hpp"

namespace modal::detail {
namespace {

Spectra read_signal(Settings& settings, const Transfer& transfer, const std::vector<ObservedField>& fields,
                    Reporter& reporter) {
  SpectraFormat format;
  for (const Value& name : settings["spectra_format.columns"].list()) format.columns.push_back(name.scalar());
  if (settings.has("spectra_format.scale"))
    format.scale = static_cast<PowerScale>(settings["spectra_format.scale"].choice(power_scale_names));
  if (settings.has("spectra_format.units"))
    format.unit = static_cast<PowerUnit>(settings["spectra_format.units"].choice(power_unit_names));
  const Value& choice = settings["spectra"];
  if (lower_case(choice.scalar()) == "lensed") return transfer.lensed;
  if (lower_case(choice.scalar()) == "unlensed") return transfer.unlensed;
  return spectra_in(read_curves(settings.input_file(choice, "lensed, unlensed")), format, transfer, fields, reporter);
}

/// Moves spectra by this fraction of the way from the lensed ones to the unlensed.
void delens(Spectra& spectra, const Transfer& transfer, double fraction) {
  for (const auto part : {&Spectra::tt, &Spectra::te, &Spectra::ee}) {
    const std::vector<double>& lensed = transfer.lensed.*part;
    const std::vector<double>& unlensed = transfer.unlensed.*part;
    const Index end = fraction > 0 ? std::min({length(spectra.*part), length(lensed), length(unlensed)}) : 0;
    for (Index l = 2; l < end; ++l) (spectra.*part)[l] += fraction * (unlensed[l] - lensed[l]);
  }
}

/// The signal, and the lensing that is left in it.
void read_sky(Settings& settings, const Transfer& transfer, Experiment& experiment, Reporter& reporter) {
  const double removed = settings["experiment.delensing"].number(0, 1);
  experiment.total = read_signal(settings, transfer, experiment.fields, reporter);
  experiment.lensed = transfer.lensed;
  experiment.with_potential = transfer.with_potential;
  experiment.potential = transfer.potential;
  if (lower_case(settings["spectra"].scalar()) != "unlensed") delens(experiment.total, transfer, removed);
  delens(experiment.lensed, transfer, removed);
  for (auto* spectrum :
       {&experiment.potential, &experiment.with_potential[temperature], &experiment.with_potential[polarisation]}) {
    for (double& value : *spectrum) value *= 1 - removed;
  }
}

}  // namespace

std::set<Field> read_fields(const Value& key) {
  std::set<Field> fields;
  for (const Value& item : key.list()) {
    std::string letters = lower_case(item.scalar());
    for (const char* mark : {"+", ",", " "}) letters = replace_all(letters, mark, "");
    const std::vector<Field> named = letters == "te" || letters == "et"
                                         ? std::vector{temperature, polarisation}
                                         : std::vector{static_cast<Field>(item.choice(field_names))};
    for (const Field field : named) {
      if (!fields.insert(field).second) item.reject(item.text + " is repeated");
    }
  }
  if (fields.empty()) key.reject("is empty");
  return fields;
}

std::vector<ObservedField> read_observed_fields(Settings& settings) {
  const std::set<Field> named = read_fields(settings["fields"]);
  const auto own = [&](Field field, const char* name, Index fallback) {
    const Value& value = settings[key_of(field, name)];
    return value.is_null() ? fallback : value.integer(2, limits::lmax);
  };
  const Index lmin = settings["lmin"].integer(2, limits::lmax);
  const bool is_capped = settings.has("lmax");
  const Index lmax = is_capped ? settings["lmax"].integer(lmin, limits::lmax) : 2000;
  std::vector<ObservedField> fields;
  for (const Field field : named) {
    const ObservedField observed{field, std::max(lmin, own(field, "lmin", lmin)),
                                 std::min(is_capped ? lmax : limits::lmax, own(field, "lmax", lmax))};
    if (observed.lmin > observed.lmax) {
      refuse("{}: {} has no multipoles: its lmin is {} and its lmax {}", settings.file().string(), letter(field),
             observed.lmin, observed.lmax);
    }
    fields.push_back(observed);
  }
  for (const ObservedField& observed : fields)
    settings.settle(key_of(observed.field, "lmax"), std::to_string(observed.lmax));
  settings.settle("lmax", std::to_string(multipoles_of(fields).end - 1));
  return fields;
}

bool has_footprint_keys(const Settings& settings) {
  const Names footprints{"T.mask", "T.hits", "T.variance", "T.ivar", "E.mask", "E.hits", "E.variance", "E.ivar"};
  return std::any_of(footprints.begin(), footprints.end(),
                     [&](const std::string& name) { return settings.has("experiment." + name); });
}

void read_total_spectra(Settings& settings, const Transfer& transfer, Experiment& experiment, Reporter& reporter) {
  std::vector<ObservedField>& fields = experiment.fields;
  read_sky(settings, transfer, experiment, reporter);
  Spectra& spectra = experiment.total;
  if (settings.has("experiment.noise_units")) settings["experiment.noise_units"].choice(power_unit_names);
  std::vector<Field> noiseless;
  for (ObservedField& observed : fields) {
    const Instrument& instrument = experiment.instruments[observed.field] =
        read_instrument(settings, observed, spectra.of(observed.field), transfer.cosmology.t_cmb, reporter);
    add_noise(spectra, observed, instrument);
    if (settings[key_of(observed.field, "noise")].text == "0") noiseless.push_back(observed.field);
  }
  if (fields.size() == 2 && noiseless.size() == 1) {
    reporter.warn(fmt::format("{} has no noise though the other field has; set {}", letter(noiseless[0]),
                              key_of(noiseless[0], "noise")));
  }
}

}  // namespace modal::detail
