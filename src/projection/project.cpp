#include <modal/projection/project.hpp>

#include "cosmology/check_tables.hpp"
#include "projection/driver.hpp"

namespace modal {

Projection project(const Tables& tables, const Options& options, MPI_Comm communicator) {
  using namespace detail;
  require_runtime();
  Communicator ranks(communicator);
  Projection result;
  ranks.together([&] {
    check_options(options);
    const Index lmax = options.lmax.value_or(tables.cl.empty() ? 0 : highest_multipole(tables));
    check_tables(tables, options.lmin, lmax);
    Reporter reporter;
    Scheduler scheduler(ranks, reporter, {}, work_shares(ranks, {}));
    result =
        compute_matrices(gamma_problem(tables, options.lmin, lmax, options.integrator), options, scheduler).projection;
    for (Array* matrix : {&result.gamma_prime, &result.gram, &result.gamma}) ranks.broadcast(*matrix);
    ranks.broadcast(result.rank);
    result.warnings = reporter.warnings();
  });
  return result;
}

}  // namespace modal
