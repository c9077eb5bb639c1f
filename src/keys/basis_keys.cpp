#include "keys/basis_keys.hpp"

#include <algorithm>

#include "bands/refinement.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/carrier.hpp"
#include "io/text.hpp"
#include "readers/text_files.hpp"

namespace modal::detail {
namespace {

/// Refuses keys that would leave `bases: auto` nothing to choose.
void check_automatic_keys(const Settings& settings) {
  if (settings["shapes"].list().empty()) settings["bases"].reject("auto needs shapes to choose the bases for");
  if (settings.has("radial.points"))
    settings["radial.points"].reject("cannot be used with bases: auto, which chooses the radii");
}

void read_carrier(const Value& key, BasisPlan& plan) {
  const bool is_word = lower_case(key.scalar()) == "none" || lower_case(key.scalar()) == "auto";
  if (!key.is_number()) key.choice({"none", "auto", "a frequency in Mpc"});
  plan.carrier = is_word ? 0 : key.number(1, 20'000);
  plan.carriers = !is_word ? Carriers::one : lower_case(key.text) == "auto" ? Carriers::automatic : Carriers::none;
  plan.carrier_place = key.place;
}

/// The key that sets something of the default band: its own under `default_band`, or else the general one.
const Value& default_band_key(const Settings& settings, const BasisPlan& plan, std::string_view own,
                              std::string_view general) {
  const bool may_have_bands = plan.carriers == Carriers::automatic || plan.is_automatic;
  const std::string key = fmt::format("default_band.{}", own);
  return settings[may_have_bands && settings.has(key) ? key : std::string(general)];
}

/// Reads the side "late" or "primordial" of the default band. Returns the count that carriers are to have, or 0.
Index read_side(Settings& settings, const std::string& name, BasisPlan& plan) {
  const bool is_late = name == "late";
  SidePlan& side = is_late ? plan.late : plan.primordial;
  for (const char* part : {".basis", ".special", ".order"}) {
    if (plan.carriers == Carriers::one && settings.is_changed(name + part))
      settings[name + part].reject("cannot be used with carrier, which makes the bases");
  }
  const Value& general = settings[name + ".modes"];
  if (!general.is_null() && !general.is_number() && (plan.is_automatic || plan.carriers != Carriers::none))
    general.reject(plan.is_automatic ? "must be a count to start from, since bases is auto"
                                     : "must be a count, since carrier makes the bases");

  const Value& basis = settings[name + ".basis"];
  const std::string family = lower_case(basis.scalar());
  BasisChoice& functions = side.functions;
  const bool is_table = family != "legendre" && family != "fourier" && !(is_late && family == "adapted");
  functions.family = is_table ? Family::tabulated : family == "fourier" ? Family::fourier : Family::legendre;
  functions.special = settings.has(name + ".special") ? settings[name + ".special"].flag() : !is_table;
  side.most_functions = limits::functions;
  if (is_table) {
    basis_in(read_text_table(settings.input_file(basis, is_late ? "legendre, fourier, adapted" : "legendre, fourier")),
             functions);
    side.most_functions =
        functions.table.extent(0) + (is_late ? Basis::late_special_count : Basis::primordial_special_count)(functions);
  }
  const auto order = static_cast<ModeOrder>(settings[name + ".order"].choice(order_names));
  if (settings.is_changed(name + ".order")) side.order = order;
  const Value& modes = default_band_key(settings, plan, name + "_modes", general.key);
  if (&modes != &general) modes.integer(1, limits::modes);
  side.modes = read_modes(settings, modes, plan.order_of(side), side.most_functions);
  return general.is_number() ? general.integer(1, limits::modes) : 0;
}

void require_table_covers(const BasisChoice& choice, const Value& key, double lower, double upper) {
  if (choice.family != Family::tabulated || (choice.points.front() <= lower && choice.points.back() >= upper)) return;
  key.reject(fmt::format("{} covers {:g} to {:g}, but is needed from {:g} to {:g}", key.text, choice.points.front(),
                         choice.points.back(), lower, upper));
}

/// Nearly all the signal comes from last scattering.
void check_radii_reach(const std::vector<double>& r, const Value& key, double r_star, Reporter& reporter) {
  if (r.front() < 0.99 * r_star && r.back() > 1.01 * r_star) return;
  const std::string finding =
      fmt::format("run from {:g} to {:g}, but last scattering is at {:.0f} Mpc", r.front(), r.back(), r_star);
  if (r.back() < r_star / 100 || r.front() > 100 * r_star) key.reject(finding + "; they must be in Mpc");
  reporter.warn(fmt::format("{}: {}: {}, so signal is missing; are they in Mpc?", key.place, key.key, finding));
}

/// Reads the radii that the input lists.
std::vector<double> read_radii(Settings& settings, const Cosmology& cosmology, Reporter& reporter) {
  const Value& points = settings["radial.points"];
  std::vector<double> radii;
  if (points.kind == Value::Kind::scalar) {
    radii = radii_in(read_text_table(settings.input_file(points, "a list")));
  } else {
    for (const Value& item : points.list()) radii.push_back(item.number());
    located(points.place + ": " + points.key, [&] { check_radii(radii); });
  }
  check_radii_reach(radii, points, cosmology.r_star, reporter);
  return radii;
}

void read_wavenumbers(Settings& settings, const Transfer& transfer, Index lmax, BasisPlan& plan) {
  const Cosmology& cosmology = transfer.cosmology;
  const BasisChoice& basis = plan.primordial.functions;
  const bool is_table = basis.family == Family::tabulated;
  const double outermost = plan.default_radii(cosmology).back();
  const double resolved = resolved_kmax(transfer, outermost);
  const std::string grid_limit =
      resolved == transfer.k.back()
          ? fmt::format("/k of {} ends at {:.4g} /Mpc", plan.transfer_file, resolved)
          : fmt::format("the steps of /k in {} resolve j_l(k r) up to r = {:.0f} Mpc only below k = {:.4g} /Mpc",
                        plan.transfer_file, outermost, resolved);
  if (resolved * cosmology.r_star < static_cast<double>(lmax))
    refuse("{}, which is too low for lmax = {}", grid_limit, lmax);
  const Value& key = settings["primordial.kmax"];
  const auto given_or = [&](double fallback) {
    return key.is_null() ? std::min({fallback, resolved, is_table ? basis.points.back() : resolved})
                         : key.number(0, 1e6);
  };
  plan.kmax_with_carriers = given_or(carrier_kmax(cosmology, lmax));
  plan.kmax = plan.carriers == Carriers::none ? given_or(default_kmax(cosmology, lmax)) : plan.kmax_with_carriers;
  if (plan.kmax > resolved) key.reject(fmt::format("is {}, but {}", key.text, grid_limit));
  // A table need not reach below the wavenumbers that the quadrupole draws on.
  require_table_covers(basis, settings["primordial.basis"], 2 / cosmology.r_star, plan.kmax);
  plan.kmin = std::max(transfer.k.front(), is_table ? basis.points.front() : 0);
  const double reach = plan.kmax * cosmology.r_star;
  if (wavenumbers_between(transfer, plan.kmin, plan.kmax).size() < 2 || reach < 0.9 * static_cast<double>(lmax)) {
    key.reject(fmt::format("{} /Mpc leaves the multipoles above {:.0f} without signal; raise it, or lower lmax",
                           plan.kmax, reach));
  }
}

}  // namespace

std::vector<Mode> read_modes(Settings& settings, const Value& key, ModeOrder order, Index functions) {
  if (!key.is_null() && !key.is_number())
    return modes_in(read_text_table(settings.input_file(key, "a count")), functions);
  std::vector<Mode> modes = first_modes(key.is_null() ? usual_modes : key.integer(1, limits::modes), order);
  if (function_count(modes) > functions) {
    key.reject(fmt::format("{} modes need {} functions, but the basis has {}", modes.size(), function_count(modes),
                           functions));
  }
  return modes;
}

BasisPlan read_basis_keys(Settings& settings) {
  BasisPlan plan;
  plan.is_automatic = settings["bases"].choice({"given", "auto"}) == 1;
  if (plan.is_automatic) check_automatic_keys(settings);
  read_carrier(settings["carrier"], plan);
  const Value& late_basis = default_band_key(settings, plan, "late_basis", "late.basis");
  if (late_basis.key != "late.basis") late_basis.choice({"legendre", "adapted"});
  plan.adapts_late = lower_case(late_basis.scalar()) == "adapted";
  plan.carried_late_modes = read_side(settings, "late", plan);
  plan.carried_primordial_modes = read_side(settings, "primordial", plan);
  const Value& refine = default_band_key(settings, plan, "refine", "radial.refine");
  plan.refine = refine.number(0.05, 50);
  if (plan.refine != 1 && settings.has("radial.points")) refine.reject("cannot be used with radial.points");
  plan.carried_refine = settings["radial.refine"].number(0.05, 50);
  plan.integrator = static_cast<Integrator>(settings["radial.integrator"].choice(integrator_names));
  if (plan.is_automatic) start_refining(plan);
  return plan;
}

void read_grid_keys(Settings& settings, const Experiment& experiment, const Transfer& transfer, BasisPlan& plan,
                    Reporter& reporter) {
  require_table_covers(plan.late.functions, settings["late.basis"], static_cast<double>(experiment.multipoles().begin),
                       static_cast<double>(experiment.lmax()));
  if (settings.has("radial.points")) plan.radii = read_radii(settings, transfer.cosmology, reporter);
  read_wavenumbers(settings, transfer, experiment.lmax(), plan);
}

}  // namespace modal::detail
