#pragma once

#include <vector>

#include "basis/basis.hpp"
#include "cosmology/transfer.hpp"
#include "parallel/scheduler.hpp"

namespace modal::detail {

/// What to project the primordial functions on.
struct ProjectionGrid {
  std::vector<Field> fields;
  std::vector<double> r;
  Index multipoles = 0;  ///< how many of the transfer file's, from its first
  Interval wavenumbers;  ///< which of the transfer file's
};

/// q~_i(r, l) = (2 / pi) \int dk qbar_i(k) Delta_l(k) j_l(k r), as (field, i, r, multipole), on every rank.
/// The ranks divide the radii.
Array project_basis(const Transfer& transfer, const Basis& basis, const ProjectionGrid& grid, Scheduler& scheduler);

}  // namespace modal::detail
