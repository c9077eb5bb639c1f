#pragma once

#include <array>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

enum Field { temperature, polarisation };

constexpr char letter(Field field) { return field == temperature ? 'T' : 'E'; }

/// One value for T and one for E.
template <class Value>
using PerField = std::array<Value, 2>;

/// Dimensionless C_l from l = 0. Those that a run does not need may be empty.
struct Spectra {
  std::vector<double> tt, te, ee;

  const std::vector<double>& between(Field a, Field b) const { return a != b ? te : a == temperature ? tt : ee; }
  std::vector<double>& of(Field field) { return field == temperature ? tt : ee; }
};

/// A field that is observed, and its multipoles.
struct ObservedField {
  Field field = temperature;
  Index lmin = 2;
  Index lmax = 2;

  bool covers(Index l) const { return lmin <= l && l <= lmax; }
};

/// The multipoles that any of the fields covers lie in this interval.
Interval multipoles_of(const std::vector<ObservedField>& fields);

/// Refuses spectra that end too soon, or are not a positive definite covariance, within the fields.
void check_spectra(const Spectra& spectra, const std::vector<ObservedField>& fields);

/// The beam b_l of a Gaussian with this full width at half maximum, for l = 0 to lmax.
std::vector<double> gaussian_beam(double fwhm_arcmin, Index lmax);

/// The dimensionless N_l of white noise.
double white_noise(double microkelvin_arcmin, double t_cmb);

/// A variance that is finite, but gives its multipole no weight.
inline constexpr double drowned_variance = 1e100;

/// The noise and the beam of one field, from l = 0.
struct Instrument {
  std::vector<double> noise;  ///< dimensionless N_l; infinite where nothing is observed
  std::vector<double> beam;
  std::vector<double> window{};  ///< of the maps' pixels, which the noise lacks; empty if the weights allow for none

  double window_at(Index l) const { return window.empty() ? 1 : window[l]; }

  /// N_l over the squares of the beam and the window, but at most drowned_variance.
  double deconvolved_noise(Index l) const;
};

/// Several detectors, weighted by the inverse of their deconvolved noise. Unless they share one beam, theirs is 1.
Instrument combined(const std::vector<Instrument>& detectors);

/// Adds noise / beam^2 to the field's spectrum.
void add_noise(Spectra& spectra, const ObservedField& observed, const Instrument& instrument);

/// Gives the field another instrument, whose noise takes the place of the earlier one's in the spectra.
void replace_instrument(Spectra& total, const ObservedField& observed, Instrument& instrument, Instrument other);

/// Fields that are uncorrelated at each multipole: the first field, and the second less its part that is
/// correlated with the first.
struct Decorrelation {
  Array mix;       ///< (uncorrelated field, field, l); 0 outside the field's multipoles
  Array variance;  ///< (uncorrelated field, l); 1 outside them
};

Decorrelation decorrelate(const Spectra& total, const std::vector<ObservedField>& fields);

}  // namespace modal::detail
