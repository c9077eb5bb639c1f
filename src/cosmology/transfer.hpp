#pragma once

#include <utility>
#include <vector>

#include "cosmology/spectra.hpp"

namespace modal::detail {

struct Cosmology {
  double as = 0;      ///< amplitude of the power spectrum of zeta at the pivot
  double ns = 1;      ///< its tilt
  double pivot = 0;   ///< 1/Mpc
  double tau0 = 0;    ///< conformal age, Mpc
  double r_star = 0;  ///< distance to last scattering, Mpc
  double t_cmb = 0;   ///< K
  double h = 0;       ///< H0 / (100 km/s/Mpc); 0 if it is not known
};

/// A, in the spectrum A / k^3 of the potential Phi = (3/5) zeta at the pivot.
inline double potential_amplitude(const Cosmology& cosmology) { return 2 * pi * pi * 0.36 * cosmology.as; }

/// The contents of a transfer file.
struct Transfer {
  Cosmology cosmology;
  std::vector<double> k;  ///< increasing, 1/Mpc
  std::vector<int> ell;   ///< increasing
  PerField<Array> delta;  ///< (ell, k), per unit zeta
  Spectra unlensed, lensed;
  PerField<std::vector<double>> with_potential;  ///< C_l between the field and the lensing potential
  std::vector<double> potential;                 ///< its own; empty if the file lacks it
};

/// The highest k up to which the steps resolve j_l(k r) Delta_l(k) for all r up to `r_max`.
double resolved_kmax(const Transfer& transfer, double r_max);

/// The numbers of the wavenumbers from kmin to kmax.
Interval wavenumbers_between(const Transfer& transfer, double kmin, double kmax);

/// The kmax that leaves the local shape nearly all its signal, whatever the file holds.
double default_kmax(const Cosmology& cosmology, Index lmax);

/// C_l between two fields at each of the file's multipoles, from the wavenumbers up to kmax alone.
std::vector<double> rebuilt_spectrum(const Transfer& transfer, Field a, Field b, double kmax);

/// Compares the rebuilt C_l with the file's. Each pair holds the index of a multipole in the field, and the ratio.
std::vector<std::pair<Index, double>> spectrum_ratios(const Transfer& transfer, const ObservedField& observed,
                                                      double kmax);

/// Estimates the fraction of a squeezed shape's squared signal-to-noise that lies below kmax. Such a bispectrum goes as
/// the C_l of its two short sides, so this is the mean over modes of the squared fraction of C_l below kmax.
double fraction_below_kmax(const Transfer& transfer, const std::vector<ObservedField>& fields, const Spectra& total,
                           double kmax);

}  // namespace modal::detail
