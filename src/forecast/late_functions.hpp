#pragma once

#include "cosmology/band_bases.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// Fills the late basis with the orthonormal functions of l that hold the most of the bispectra of smooth shapes, or of
/// a carrier's band. They carry the acoustic peaks, the noise and any oscillation, so they are far fewer than
/// polynomials would be.
void fit_late_functions(BandBases& bases, const Problem& problem);

}  // namespace modal::detail
