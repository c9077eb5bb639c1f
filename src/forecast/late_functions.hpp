#pragma once

#include "cosmology/setup.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// Fills the late basis of a set-up with a carrier with the orthonormal functions of l that
/// hold the most of its band's bispectra. They carry the oscillation, the acoustic peaks and the noise, so they are far
/// fewer than polynomials would be.
void fit_late_functions(Setup& setup, const Problem& problem);

}  // namespace modal::detail
