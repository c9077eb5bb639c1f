#pragma once

// Rings of equal latitude, and the tables of the Legendre recurrence on them.

#include <vector>

#include "harmonics/multipoles.hpp"

namespace modal::detail {

/// A ring and its mirror image in the equator. Lists of them run from the poles to the equator.
struct RingPair {
  double cosine, log2_sine;
  double gain;      ///< on the values of its maps
  double weight;    ///< of each point, on the way back
  Index highest_m;  ///< beyond it every Y_lm is negligible here
  Index points;     ///< on each ring: an even number
  double first_longitude = 0;
  Index north = 0, south = 0;  ///< the first pixels of the two rings in a map; -1 for one that it lacks
};

/// Counts the pixels of a map on these rings.
Index pixels_of(const std::vector<RingPair>& rings);

Index highest_order(double sine, Index lmax);

/// The Gauss-Legendre rings on which the product of three maps integrates exactly. Their points are above 3 highest_m,
/// and a multiple of 8 with small factors. The gains give all points of such a product one weight: the last ring's.
std::vector<RingPair> ring_pairs(Index lmax);

/// The lowest l for which Y_lm counts on a ring; l - m is even.
Index first_multipole(const RingPair& ring, Index m);

/// The harmonics of spin s = 0 or +-2 are Y_lm(theta, 0) = scale_lm mu_lm, with
///   mu_(l+1) = step_lm (cos(theta) + s m / (l (l + 1))) mu_l - mu_(l-1).
/// At the lowest l, max(m, |s|), mu is 2^start_m sin(theta)^l tan(theta / 2)^(+-min(m, |s|)), and negative for m = 1
/// and s = -2. The scales take one multiplication out of the recurrence.
struct Recurrences {
  Recurrences(Index lmax, int spin);

  std::vector<double> starts;  ///< (m)
  std::vector<double> steps;   ///< in MultipoleOrder; the entry (l, m) leads to l + 1
  std::vector<float> scales;   ///< in MultipoleOrder
};

}  // namespace modal::detail
