#include "keys/idle_keys.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "keys/experiment.hpp"
#include "keys/instrument.hpp"

namespace modal::detail {

void warn_of_idle_keys(const Settings& settings, const std::vector<ObservedField>& fields, Reporter& reporter) {
  const auto idle = [&](const std::string& key, const std::string& reason) {
    if (settings.is_changed(key))
      reporter.warn(fmt::format("{}: {} has no effect {}", settings[key].place, key, reason));
  };
  const auto idle_section = [&](const std::string& section, const std::string& reason) {
    for (const Key& key : all_keys()) {
      if (std::string(key.name).rfind(section, 0) == 0) idle(key.name, reason);
    }
  };
  bool has_noise_file = false;
  for (const Field field : {temperature, polarisation}) {
    const auto is_it = [&](const ObservedField& observed) { return observed.field == field; };
    if (std::none_of(fields.begin(), fields.end(), is_it)) {
      idle_section(key_of(field, ""), fmt::format("while {} is not among the fields", letter(field)));
      continue;
    }
    const std::string noise = key_of(field, "noise");
    if (settings[noise].text == "0" && !settings.observes_skies())
      idle(key_of(field, "beam"), "without " + noise + " or maps");

    for (const Value& item : settings[noise].list()) has_noise_file = has_noise_file || !item.is_number();
    const Value& lmin = settings[key_of(field, "lmin")];
    if (!lmin.is_null() && lmin.number() < settings["lmin"].number()) idle(lmin.key, "below lmin");
  }
  if (!settings.has("maps.data")) {
    for (const char* key : {"maps.filter", "maps.polarisation", "maps.simulations", "maps.seed", "maps.store"})
      idle(key, "without maps.data");
  }
  if (!settings.has("maps.data") && !has_footprint_keys(settings)) idle("maps.ordering", "without maps.data");
  if (!settings.is_changed("simulate.count")) idle_section("simulate.", "without simulate.count");
  if (lower_case(settings["carrier"].text) != "auto" && lower_case(settings["bases"].text) != "auto")
    idle_section("default_band.", "without carrier: auto");
  if (!has_noise_file) idle("experiment.noise_units", "without a noise file");
  if (const std::string spectra = lower_case(settings["spectra"].text); spectra == "lensed" || spectra == "unlensed") {
    idle_section("spectra_format.", "unless spectra is a file");
  }
  for (const std::string side : {"late", "primordial"}) {
    const Value& modes = settings[side + ".modes"];
    if (modes.is_null() ? fields.empty() : !modes.is_number())
      idle(side + ".order", "unless " + side + ".modes is a count");
  }
  if (lower_case(settings["method"].text) == "direct") idle("tolerance", "on the direct method, which is exact");
}

}  // namespace modal::detail
