#pragma once

// The final Modal2D and Modal3D loops of Briggs et al. (2016), written from the paper's description. They do the real
// arithmetic on real tables, so a whole run gives Gamma'; a part of one is enough to time them.

#include "projection/common/problem.hpp"

namespace modal::baseline {

struct Outcome {
  Array gamma_prime;  ///< whole only if all the work was done
  double seconds;     ///< for all the work, scaled up from the part that was done
};

/// Tabulates P_ii'(r, mu) for all radii, then sums a 3x3 permanent over mu and r for each entry. It takes one row in
/// `stride`, and one radius in `stride` (at most 12) for the table. The rest of the table is filled with copies.
Outcome modal2d(const detail::Problem& problem, Index stride);

/// Runs over the flattened triples in blocks of 64: each mode's radial sum and each late mode at every triple of the
/// block, then one dgemm. It takes one block in `stride`.
Outcome modal3d(const detail::Problem& problem, Index stride);

}  // namespace modal::baseline
