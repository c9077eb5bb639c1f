#pragma once

#include <modal/cosmology/tables.hpp>
#include <modal/numerics/integrator.hpp>

#include <memory>

#include "basis/basis.hpp"
#include "cosmology/experiment.hpp"

namespace modal::detail {

struct BandBases;

/// What a family of primordial functions asks of the fit, the radii and the sums. The defaults are those of the
/// families that the key `primordial.basis` can name.
struct FamilyRules {
  /// The default bases are smooth in l, as the sampled method needs, and their fit is penalised beyond the tetrapyd.
  bool is_default = true;
  /// The modes hold a shape exactly or not at all, in terms that cancel. The fit is then refined, and the errors of
  /// single columns of Gamma' say little.
  bool terms_cancel = false;
  double fit_weight_power = 1;  ///< a triangle has the weight 1 / K^power in the fit
  double fit_cut = 1e-11;       ///< eigenvalues of the fit's Gram matrix below this fraction of the largest are dropped
  double least_k_fraction = 0;  ///< the fit leaves out triangles with a side below this fraction of kmax
  /// A factor on the weight of each radius.
  double (*radial_factor)(double r, const Cosmology&) = [](double, const Cosmology&) { return 1.0; };
  /// Whether the radii are known to suffice. Every second one would then be too few, so they cannot be tested that way.
  bool (*radii_suffice)(const BandBases&) = [](const BandBases&) { return false; };
  /// What a warning of a poor fit advises, beside more modes.
  const char* advice = "make a new run with bases: auto, or for a fast oscillation with carrier: auto";
};

/// The primordial basis, the late basis and the radii of one band. The tables follow from them. They are small, and
/// are stored with each result.
struct BandBases {
  std::shared_ptr<const Experiment> experiment;

  BasisChoice primordial;
  double kmin = 0, kmax = 0;       ///< 1/Mpc
  double fraction_below_kmax = 1;  ///< of a squeezed shape's signal
  std::vector<Mode> primordial_modes;

  Array late_basis;                ///< (field * p + i, l); 0 outside the field's multipoles
  std::vector<Mode> late_modes;    ///< with the fields assigned
  bool adapts_late_basis = false;  ///< whether `late_basis` is yet to be fitted to the projected functions

  std::vector<double> r;
  Integrator integrator = Integrator::spline;
  std::vector<int> ell;  ///< the transfer file's multipoles, to a little beyond lmax
  Array projected;       ///< (field, i, r, ell): q~ of T and E themselves

  const Cosmology& cosmology() const { return experiment->cosmology; }
  const std::vector<ObservedField>& fields() const { return experiment->fields; }
  Interval multipoles() const { return experiment->multipoles(); }
  Index lmax() const { return experiment->lmax(); }

  /// Whether the transfer file has every multipole. The projected functions then ring from one l to the next.
  bool has_every_multipole() const {
    return ell.back() - ell.front() + 1 == length(ell) && ell.front() <= multipoles().begin && ell.back() >= lmax();
  }

  const FamilyRules& rules() const;

  /// The frequency that both bases carry, in Mpc; 0 if they carry none.
  double carrier() const { return primordial.carrier; }

  Basis primordial_basis() const { return Basis::primordial(primordial, kmin, kmax, cosmology().ns); }
};

/// The multipoles of `ell` up to lmax and a few beyond, which keep the ends of the splines away from lmax.
std::vector<int> multipoles_up_to(std::vector<int> ell, Index lmax);

/// Tabulates the late functions of every field, each on its own multipoles.
Array tabulate_late_basis(const BasisChoice& choice, const std::vector<ObservedField>& fields);

/// Interpolates the projected functions to every multipole, and makes the tables of the uncorrelated fields.
Tables make_tables(const BandBases& bases);

}  // namespace modal::detail
