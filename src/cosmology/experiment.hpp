#pragma once

#include "cosmology/transfer.hpp"

namespace modal::detail {

/// A cosmology as one experiment sees it. All the bands of a run refer to one Experiment.
struct Experiment {
  Cosmology cosmology;
  std::vector<ObservedField> fields;  ///< T before E
  double fsky = 1;
  /// (class of pixels, 3): the class's fraction of the observed sky, and its noise variance over the mean in T and in
  /// E. The array is empty where the noise is even.
  Array depths;
  /// Pixels were masked if their variance is over this many times the harmonic mean. It is 0 if none were.
  PerField<double> shallow_limits{};
  Spectra total;                                 ///< the signal, plus the noise over the squared beam
  Spectra lensed;                                ///< the signal alone
  PerField<std::vector<double>> with_potential;  ///< C_l between each field and the lensing potential
  std::vector<double> potential;                 ///< C_l of the lensing potential; empty in older results
  PerField<Instrument> instruments;              ///< empty in the oldest results

  Interval multipoles() const { return multipoles_of(fields); }
  Index lmax() const { return multipoles().end - 1; }
};

}  // namespace modal::detail
