#pragma once

// The steps of beta's kernel on a run of rings.

#include "estimator/beta/cubes.hpp"
#include "harmonics/ring_grid.hpp"
#include "projection/common/kernel_steps.hpp"

namespace modal::detail {

/// sums(point, pair) = the pair's product, summed over the first `added` skies, less its sum over the rest. `maps` has
/// `functions` columns for each sky.
void sum_pairs(const Worker& worker, const ConstFloats& maps, Index functions, Index added,
               const Borrowed<FunctionPair>& pairs, const Floats& sums);

/// Sets `sum` to the maps of a cube. Each sky has as many columns in `maps` as `sum` has.
void sum_skies(const Worker& worker, const ConstFloats& maps, const Cube& cube, const Floats& sum);

/// The rows that each pair of rings has in a matrix of orders.
inline Index order_rows(const RingRun& run) { return 2 * (2 * run.highest_m + 1); }

/// orders(part + 2 (m + highest_m), ring; map) = series(m), or series(-m) if it `is_reversed`.
void take_orders(const Worker& worker, const RingRun& run, const ConstFloats& series, bool is_reversed,
                 const Floats& orders);

/// sums(n, sky) += factor times the three terms of mode n in t(pair; function, sky, part), of all parts.
void add_three_terms(const Worker& worker, const ConstFloats& t, Index parts, const ThreeTerms& terms, double factor,
                     const Block& sums);

/// sum += the columns of `parts` in their order, which are then cleared.
void add_columns(const Block& parts, const Block& sum);

}  // namespace modal::detail
