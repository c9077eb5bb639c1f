#pragma once

#include <modal/basis/mode.hpp>
#include <modal/core/array.hpp>

#include <vector>

namespace modal {

/// All that the projection needs, laid out as in a tables file (docs/formats.md). Multipole axes start at l = 0,
/// and entries below lmin are ignored.
///
/// For F uncorrelated fields, `cl` and `projected_basis` gain a leading axis of length F, and `late_basis` holds
/// the functions of the first field, then as many of the second.
struct Tables {
  std::vector<double> r;  ///< (R) increasing radii, Mpc
  Array cl;               ///< (lmax + 1) C_l, noise included
  Array late_basis;       ///< (p, lmax + 1) q_i(l)
  Array projected_basis;  ///< (p', R, lmax + 1) the projected primordial functions at (r, l)
  std::vector<Mode> late_modes;
  std::vector<Mode> primordial_modes;
};

}  // namespace modal
