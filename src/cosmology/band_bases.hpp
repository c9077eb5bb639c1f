#pragma once

#include <modal/cosmology/tables.hpp>
#include <modal/numerics/integrator.hpp>

#include <vector>

#include "basis/basis.hpp"
#include "cosmology/transfer.hpp"

namespace modal::detail {

/// A cosmology as one experiment sees it through the two bases. The tables follow from it, and with Gamma so does
/// every forecast. It is small, and is stored with each result.
struct Setup {
  Cosmology cosmology;
  std::vector<ObservedField> fields;  ///< T before E
  double fsky = 1;
  /// (class of pixels, 3): its fraction of the observed sky, and its noise variance over the mean in T and in E. Empty
  /// where the noise is even.
  Array depths;
  Spectra total;   ///< signal plus noise over the squared beam
  Spectra lensed;  ///< signal alone
  PerField<std::vector<double>> with_potential;
  std::vector<double> potential;     ///< C_l of the lensing potential; empty in older results
  PerField<Instrument> instruments;  ///< empty in the oldest results

  BasisChoice primordial;
  double kmin = 0, kmax = 0;  ///< 1/Mpc
  double fraction_below_kmax = 1;
  std::vector<Mode> primordial_modes;

  Array late_basis;                ///< (field * p + i, l); 0 outside the field's multipoles
  std::vector<Mode> late_modes;    ///< with the fields assigned
  bool adapts_late_basis = false;  ///< whether it is yet to be fitted to the projected functions, as a carrier's is

  std::vector<double> r;
  Integrator integrator = Integrator::spline;
  std::vector<int> ell;  ///< the transfer file's multipoles, to a little beyond lmax
  Array projected;       ///< (field, i, r, ell): q~ of T and E themselves

  bool has_carrier() const { return primordial.family == Family::carrier; }
  bool has_powers() const { return primordial.family == Family::powers; }
  /// Whether the bases are of the kinds that the keys can name. Only those suit the sampled method.
  bool is_plain() const { return !has_carrier() && !has_powers(); }
  Basis primordial_basis() const { return Basis::primordial(primordial, kmin, kmax, cosmology.ns); }
};

/// The late-time functions of every field, each on its own multipoles.
Array tabulate_late_basis(const BasisChoice& choice, const std::vector<ObservedField>& fields);

/// The tables of the uncorrelated fields.
Tables make_tables(const Setup& setup);

}  // namespace modal::detail
