#pragma once

// What the late basis and the radii miss of each shape, from its bispectrum on a sample of triples.
// `primordial` and `late` hold the shapes' coefficients, one shape in each column.

#include <vector>

#include "forecast/lensing.hpp"
#include "projection/common/triples.hpp"

namespace modal::detail {

/// Inner products of the part of each shape that the late basis misses.
struct Remainders {
  std::vector<double> with_itself, with_lensing;
  std::vector<double> error;  ///< of `with_itself`, from the scatter among parts of the sample
};

/// The remainder is small, so the sample's error is a small part of that.
Remainders sample_remainders(const Problem& problem, const ProjectedModes& modes, const Array& primordial,
                             const Array& late, const LateBispectrum& lensing);

/// For each shape, the lower over the higher of its sigma with all the radii `r` and with every second one.
std::vector<double> radial_agreement(const Problem& problem, const ProjectedModes& modes, const Array& primordial,
                                     const std::vector<double>& r, Integrator integrator);

/// Both of those as forms in the primordial coefficients, which serve any shape once the tables are gone.
struct RemainderForms {
  Array missed;        ///< (part of the sample, mode, mode)
  Array with_lensing;  ///< (mode, 1)
  Array by_radii;      ///< (all radii or every second, mode, mode)

  Remainders remainders(const Array& primordial) const;
  std::vector<double> radial_agreement(const Array& primordial) const;
};

RemainderForms remainder_forms(const Setup& setup, const Problem& problem, const Array& gamma);

}  // namespace modal::detail
