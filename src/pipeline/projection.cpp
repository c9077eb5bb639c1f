#include "pipeline/projection.hpp"

#include <algorithm>

#include "cosmology/power_band.hpp"
#include "forecast/late_functions.hpp"

namespace modal::detail {

Tables complete_setup(Setup& setup, const PendingProjection* pending, Scheduler& scheduler) {
  if (!pending) return make_tables(setup);
  ProjectionGrid grid = pending->grid;
  grid.r = setup.r;
  grid.multipoles = length(setup.ell);
  const std::vector<double>& k = pending->transfer.k;
  grid.wavenumbers.end = std::upper_bound(k.begin(), k.end(), setup.kmax) - k.begin();
  setup.projected = project_basis(pending->transfer, setup.primordial_basis(), grid, scheduler);
  Tables tables = make_tables(setup);
  if (setup.has_carrier() || setup.adapts_late_basis) {
    if (scheduler.communicator().is_root()) fit_late_functions(setup, problem_of(setup, tables));
    scheduler.communicator().broadcast(setup.late_basis);
    tables.late_basis = setup.late_basis;
  }
  return tables;
}

Problem problem_of(const Setup& setup, const Tables& tables) {
  const Interval multipoles = multipoles_of(setup.fields);
  Problem problem = gamma_problem(tables, multipoles.begin, multipoles.end - 1, setup.integrator);
  problem.size.is_smooth = setup.is_plain();
  for (Index r = 0; setup.has_powers() && r < length(setup.r); ++r)
    problem.radial_weights[r] *= radial_fade(setup.r[r], setup.cosmology);
  return problem;
}

}  // namespace modal::detail
