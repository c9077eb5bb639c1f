#pragma once

// The grid on which the product of three maps integrates exactly, and the tables of its Legendre recurrence.

#include <vector>

#include "harmonics/multipoles.hpp"

namespace modal::detail {

/// A ring of Gauss-Legendre latitude and its mirror image in the equator.
struct RingPair {
  double cosine, log2_sine;
  double weight;    ///< the solid angle of each point
  Index highest_m;  ///< beyond it every Y_lm is negligible here
  Index points;     ///< on each ring: above 3 highest_m, and a multiple of 8 with small factors
};

/// From the poles to the equator.
std::vector<RingPair> ring_pairs(Index lmax);

/// The lowest l for which Y_lm counts on a ring; l - m is even.
Index first_multipole(const RingPair& ring, Index m);

/// Y_lm(theta, 0) = scale_lm mu_lm, with mu_l = step_lm cos(theta) mu_(l-1) - mu_(l-2) and mu_mm = 2^start_m
/// sin(theta)^m. The scales take one multiplication out of the recurrence.
struct Recurrences {
  explicit Recurrences(Index lmax);

  std::vector<double> starts;  ///< (m)
  std::vector<double> steps;   ///< in MultipoleOrder; the entry (l, m) leads to l + 1
  std::vector<float> scales;   ///< in MultipoleOrder
};

}  // namespace modal::detail
