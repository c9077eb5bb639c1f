// From a plan back to the keys that give it.

#include <fmt/format.h>

#include "keys/basis_keys.hpp"

namespace modal::detail {

Names chosen_keys(const Settings& settings, const BasisPlan& plan) {
  Names keys;
  // `implied` is what holds while the key is empty.
  const auto choose = [&](const std::string& key, const auto& value, const auto& implied) {
    const Value now = settings.has(key) ? settings[key] : parse_yaml(fmt::format("{}", implied), "", key, false);
    const std::string text = fmt::format("{}", value);
    if (!equivalent(now, parse_yaml(text, "", key, false))) keys.push_back(key + "=" + text);
  };
  if (plan.carriers == Carriers::none) {
    choose("primordial.modes", plan.primordial.modes.size(), usual_modes);
    choose("late.modes", plan.late.modes.size(), usual_modes);
    if (plan.adapts_late) choose("late.basis", "adapted", "");
    choose("radial.refine", plan.refine, 1);
    return keys;
  }
  if (plan.carriers == Carriers::automatic) {
    choose("carrier", "auto", "");
    choose("default_band.primordial_modes", plan.primordial.modes.size(), usual_modes);
    choose("default_band.late_modes", plan.late.modes.size(), usual_modes);
    if (plan.adapts_late) choose("default_band.late_basis", "adapted", settings["late.basis"].text);
    choose("default_band.refine", plan.refine, plan.carried_refine);
  }
  // Beside carriers these keys would bind every band.
  choose("primordial.modes", "", "");
  choose("late.modes", "", "");
  choose("radial.refine", plan.carried_refine, 1);
  choose("primordial.kmax", plan.kmax, plan.kmax_with_carriers);
  return keys;
}

Settings with_plan(Settings settings, const BasisPlan& plan) {
  for (const std::string& entry : plan.is_automatic ? chosen_keys(settings, plan) : Names())
    settings.derive(entry.substr(0, entry.find('=')), entry.substr(entry.find('=') + 1));
  settings.derive("bases", "given");
  settings.settle("primordial.kmax", fmt::format("{}", plan.kmax));
  // The stored input must leave open what carriers settle for each band.
  if (plan.carriers != Carriers::none) return settings;
  if (plan.adapts_late && !plan.late.order) settings.derive("late.order", "distance");
  for (const auto& [name, side] : {std::pair("late", &plan.late), std::pair("primordial", &plan.primordial)}) {
    settings.settle(name + std::string(".special"), side->functions.special ? "true" : "false");
    settings.settle(name + std::string(".modes"), std::to_string(usual_modes));
  }
  return settings;
}

}  // namespace modal::detail
