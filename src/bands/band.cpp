#include "bands/band.hpp"

#include <algorithm>

#include "forecast/late_functions.hpp"

namespace modal::detail {

Tables complete_bases(BandBases& bases, const PendingProjection* pending, Scheduler& scheduler) {
  if (!pending) return make_tables(bases);
  ProjectionGrid grid = pending->grid;
  grid.r = bases.r;
  grid.multipoles = length(bases.ell);
  const std::vector<double>& k = pending->transfer.k;
  grid.wavenumbers.end = std::upper_bound(k.begin(), k.end(), bases.kmax) - k.begin();
  bases.projected = project_basis(pending->transfer, bases.primordial_basis(), grid, scheduler);
  Tables tables = make_tables(bases);
  if (bases.adapts_late_basis) {
    if (scheduler.communicator().is_root()) fit_late_functions(bases, problem_of(bases, tables));
    scheduler.communicator().broadcast(bases.late_basis);
    tables.late_basis = bases.late_basis;
  }
  return tables;
}

Problem problem_of(const BandBases& bases, const Tables& tables) {
  const Interval multipoles = bases.multipoles();
  Problem problem = gamma_problem(tables, multipoles.begin, multipoles.end - 1, bases.integrator);
  problem.size.is_smooth = bases.rules().is_default;
  for (Index r = 0; r < length(bases.r); ++r)
    problem.radial_weights[r] *= bases.rules().radial_factor(bases.r[r], bases.cosmology());
  return problem;
}

}  // namespace modal::detail
