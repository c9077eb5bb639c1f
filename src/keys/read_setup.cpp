#include "keys/read_setup.hpp"

#include <dlfcn.h>

#include <algorithm>

#include "bands/planning.hpp"
#include "basis/modes.hpp"
#include "core/configuration.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/carrier.hpp"
#include "cosmology/check_transfer.hpp"
#include "cosmology/radial_grid.hpp"
#include "io/text.hpp"
#include "keys/experiment.hpp"
#include "readers/text_files.hpp"
#include "readers/transfer_file.hpp"

namespace modal::detail {
namespace {

/// It lies at a fixed place relative to this library, so an installation can be moved.
Path installed_transfer() {
  Dl_info library{};
  dladdr(reinterpret_cast<void*>(&installed_transfer), &library);
  const Path folder = std::filesystem::weakly_canonical(std::filesystem::absolute(library.dli_fname)).parent_path();
  return (folder / data_from_library / "planck2018.h5").lexically_normal();
}

/// The key of the default band, if carriers are in use and it is given, and else the general one.
const Value& key_for_default_band(const Settings& settings, const std::string& own, const std::string& general) {
  const std::string name = "default_band." + own;
  return settings[uses_carriers(settings) && settings.has(name) ? name : general];
}

bool adapts_late_basis(const Settings& settings) {
  const Value& key = key_for_default_band(settings, "late_basis", "late.basis");
  if (key.key != "late.basis") key.choice({"legendre", "adapted"});
  return lower_case(key.scalar()) == "adapted";
}

/// One side's basis, with the modes that settle how many functions it has.
std::pair<BasisChoice, std::vector<Mode>> read_side(Settings& settings, const std::string& side,
                                                    Index (*special_count)(const BasisChoice&)) {
  const Value& basis = settings[side + ".basis"];
  const std::string name = lower_case(basis.scalar());
  BasisChoice choice;
  // The adapted functions take the place of as many others, and fall in weight.
  const bool is_adapted = side == "late" && adapts_late_basis(settings);
  if (is_adapted && !uses_carriers(settings) && !settings.is_changed("late.order"))
    settings.derive("late.order", "distance");
  choice.family = name == "legendre" || is_adapted ? Family::legendre
                  : name == "fourier"              ? Family::fourier
                                                   : Family::tabulated;
  const bool is_table = choice.family == Family::tabulated;
  // The resolved input must leave open what carriers settle for each band.
  if (uses_carriers(settings)) {
    const Value& count = key_for_default_band(settings, side + "_modes", side + ".modes");
    std::vector<Mode> modes = first_modes(count.is_null() ? 601 : count.integer(1, limits::modes),
                                          is_adapted ? ModeOrder::distance : ModeOrder::shell);
    choice.count = function_count(modes);
    return {std::move(choice), std::move(modes)};
  }
  choice.special = settings.settle(side + ".special", is_table ? "false" : "true").flag();
  if (is_table)
    basis_in(read_text_table(
                 settings.input_file(basis, side == "late" ? "legendre, fourier, adapted" : "legendre, fourier")),
             choice);
  settings.settle(side + ".modes", "601");
  std::vector<Mode> modes =
      read_modes(settings, side, is_table ? choice.table.extent(0) + special_count(choice) : limits::functions);
  choice.count = function_count(modes);
  return {std::move(choice), std::move(modes)};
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

std::vector<double> read_radii(Settings& settings, const Cosmology& cosmology, Reporter& reporter) {
  const Value& points = settings["radial.points"];
  const Value& refinement = key_for_default_band(settings, "refine", "radial.refine");
  const double refine = refinement.number(0.05, 50);
  if (points.is_null()) return zoned_radii(cosmology, refine);
  if (refine != 1) refinement.reject("cannot be used with radial.points");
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

/// Sets the set-up's kmin and kmax, and returns the wavenumbers between them.
void choose_wavenumbers(Settings& settings, const Transfer& transfer, double resolved, const std::string& file,
                        BandBases& bases) {
  const std::vector<double>& k = transfer.k;
  const bool is_table = bases.primordial.family == Family::tabulated;
  const Index lmax = bases.lmax();
  const std::string grid_limit =
      resolved == k.back()
          ? fmt::format("/k of {} ends at {:.4g} /Mpc", file, resolved)
          : fmt::format("the steps of /k in {} resolve j_l(k r) up to r = {:.0f} Mpc only below k = {:.4g} /Mpc", file,
                        bases.r.back(), resolved);
  if (resolved * bases.cosmology().r_star < static_cast<double>(lmax))
    refuse("{}, which is too low for lmax = {}", grid_limit, lmax);
  const double fallback = std::min({(uses_carriers(settings) ? carrier_kmax : default_kmax)(bases.cosmology(), lmax),
                                    resolved, is_table ? bases.primordial.points.back() : resolved});
  const Value& key = settings.settle("primordial.kmax", fmt::format("{}", fallback));
  bases.kmax = key.number(0, 1e6);
  if (bases.kmax > resolved) key.reject(fmt::format("is {}, but {}", key.text, grid_limit));
  // A table need not reach below the wavenumbers that the quadrupole draws on.
  require_table_covers(bases.primordial, settings["primordial.basis"], 2 / bases.cosmology().r_star, bases.kmax);
  bases.kmin = is_table ? std::max(k.front(), bases.primordial.points.front()) : k.front();
  if (wavenumbers_between(transfer, bases.kmin, bases.kmax).size() < 2 ||
      bases.kmax * bases.cosmology().r_star < 0.9 * static_cast<double>(lmax)) {
    key.reject(fmt::format("{} /Mpc leaves the multipoles above {:.0f} without signal; raise it, or lower lmax",
                           key.text, bases.kmax * bases.cosmology().r_star));
  }
}

}  // namespace

std::vector<Mode> read_modes(Settings& settings, const std::string& side, Index functions) {
  const Value& key = settings[side + ".modes"];
  const auto order = static_cast<ModeOrder>(settings[side + ".order"].choice(order_names));
  if (!key.is_number()) return modes_in(read_text_table(settings.input_file(key, "a count")), functions);
  std::vector<Mode> modes = first_modes(key.integer(1, limits::modes), order);
  if (function_count(modes) > functions) {
    key.reject(fmt::format("{} modes need {} functions, but the basis has {}", modes.size(), function_count(modes),
                           functions));
  }
  return modes;
}

void read_setup(Settings& settings, Inputs& inputs, Reporter& reporter) {
  BandBases& bases = inputs.bands.emplace_back().bases;
  bases.experiment = inputs.experiment = std::make_shared<Experiment>();
  inputs.experiment->fields = read_observed_fields(settings);
  const auto [late, late_modes] = read_side(settings, "late", Basis::late_special_count);
  std::tie(bases.primordial, bases.primordial_modes) =
      read_side(settings, "primordial", Basis::primordial_special_count);
  bases.integrator = static_cast<Integrator>(settings["radial.integrator"].choice(integrator_names));

  const Path path = settings.input_file(settings.settle("transfer", installed_transfer().string()));
  Transfer& transfer = inputs.transfer.emplace(read_transfer(path, bases.fields()));
  inputs.experiment->cosmology = transfer.cosmology;
  read_total_spectra(settings, transfer, *inputs.experiment, reporter);
  const Interval multipoles = bases.multipoles();
  require_table_covers(late, settings["late.basis"], static_cast<double>(multipoles.begin),
                       static_cast<double>(multipoles.end - 1));
  bases.late_basis = tabulate_late_basis(late, bases.fields());
  bases.adapts_late_basis = adapts_late_basis(settings);
  bases.late_modes = assign_fields(late_modes, length(bases.fields()), late.count);
  bases.r = read_radii(settings, bases.cosmology(), reporter);

  const double resolved = resolved_kmax(transfer, bases.r.back());
  choose_wavenumbers(settings, transfer, resolved, path.string(), bases);
  check_normalisation(transfer, bases.fields(), resolved, path.string(), reporter);
  settle_sign(transfer, path.string(), reporter);
  check_multipole_gaps(transfer, bases.fields(), path.string(), reporter);
  bases.fraction_below_kmax = fraction_below_kmax(transfer, bases.fields(), bases.experiment->total, bases.kmax);

  bases.ell = multipoles_up_to(transfer.ell, bases.lmax());
}

}  // namespace modal::detail
