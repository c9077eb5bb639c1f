#pragma once

// What the text tables mean: mode lists, radii, bases, noise and beam curves, and shapes.

#include <modal/basis/mode.hpp>

#include <vector>

#include "basis/basis.hpp"
#include "cosmology/spectra.hpp"
#include "forecast/shape_table.hpp"
#include "io/text_table.hpp"

namespace modal::detail {

/// Rows of `i j k` or `n i j k`, with indices below `functions`.
std::vector<Mode> modes_in(TextTable table, Index functions);

/// One radius in each row.
std::vector<double> radii_in(const TextTable& table);

/// Rows of x and then each function at x. Fills the choice's points and table.
void basis_in(const TextTable& table, BasisChoice& choice);

/// One column against the multipoles in the first, from l = 0 and linear between rows. It must cover the channel, and
/// not be negative there.
std::vector<double> curve_in(const TextTable& table, Index column, const Channel& channel, const char* name);

/// Rows of `k1 k2 k3 S`.
ShapeTable shape_in(TextTable table);

}  // namespace modal::detail
