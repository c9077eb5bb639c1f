#pragma once

// What the text tables mean: mode lists, radii and bases.

#include <modal/basis/mode.hpp>

#include <vector>

#include "basis/basis.hpp"
#include "io/text_table.hpp"

namespace modal::detail {

/// Rows of `i j k` or `n i j k`, with indices below `functions`.
std::vector<Mode> modes_in(const TextTable& table, Index functions);

/// Returns the radii of a table that has one in each row.
std::vector<double> radii_in(const TextTable& table);

/// Rows of x and then each function at x. Fills the choice's points and table.
void basis_in(const TextTable& table, BasisChoice& choice);

}  // namespace modal::detail
