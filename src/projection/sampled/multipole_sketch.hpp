#pragma once

#include "projection/common/problem.hpp"

namespace modal::detail {

/// A few functions of l that are as smooth, or as rough, as all that one field's sums hold. Each is a random
/// combination of the late functions times one of the projected functions at all radii.
struct Sketch {
  Array mixed;  ///< (l - lmin, feature): of all primordial functions together
  Array apart;  ///< (l - lmin, feature + features_apart i'): of each one alone

  static constexpr Index features_apart = 8;
};

Sketch sketch_multipoles(const Problem& problem, Index field);

/// Splines go through the functions times this, which is flat where they are steep, at low l.
inline double flattening(Index l) { return (static_cast<double>(l) + 0.5) * (static_cast<double>(l) + 0.5); }

}  // namespace modal::detail
