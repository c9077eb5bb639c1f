#include <modal/app/stored_forecast.hpp>

#include "core/refuse.hpp"
#include "formats/result_file.hpp"
#include "parallel/communicator.hpp"

namespace modal {

Forecast forecast(const std::string& result_file, const std::vector<Shape>& shapes) {
  using namespace detail;
  require_runtime();
  if (shapes.empty()) refuse("modal::forecast: there are no shapes");
  const StoredResult stored = read_result(result_file);
  const Tables tables = make_tables(stored.setup);
  const Interval multipoles = multipoles_of(stored.setup.channels);
  const Problem problem = gamma_problem(tables, multipoles.begin, multipoles.end - 1, stored.setup.integrator);
  const Projection& matrices = stored.projection;
  const PseudoInverse inverse(matrices.gram, gram_cut);
  Reporter reporter;
  FullForecast full =
      make_forecast({stored.setup, problem, matrices.gamma_prime, matrices.gram, inverse}, shapes, {}, {}, reporter);
  Forecast result = std::move(full.summary);
  if (stored.measurement) {
    result.estimate = estimate_amplitudes(*stored.measurement, result.late_coefficients, result.fisher,
                                          stored.setup.fsky, full.lensing_beta);
  }
  result.warnings = reporter.warnings();
  return result;
}

}  // namespace modal
