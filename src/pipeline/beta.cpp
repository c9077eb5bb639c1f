#include <fmt/format.h>

#include <algorithm>

#include "basis/modes.hpp"
#include "core/digest.hpp"
#include "core/timers.hpp"
#include "estimator/beta_kernel.hpp"
#include "estimator/non_gaussian.hpp"
#include "pipeline/maps.hpp"
#include "pipeline/sky_maker.hpp"

namespace modal::detail {
namespace {

/// (term, sky, late mode), as beta_job has it, on the root. The last skies are the simulations.
Array sum_terms(const Identities& skies, Index simulations, const std::string& name, const Setup& setup,
                const SkyStore& store, Scheduler& scheduler) {
  const Region region("beta");
  std::vector<Mode> modes = setup.late_modes;
  std::transform(modes.begin(), modes.end(), modes.begin(), sorted);
  const SkySet set{length(skies), simulations, [&](Index sky, std::complex<float>* to) { store.load(skies[sky], to); }};
  std::vector<double> sum = scheduler.run(name, *beta_job(late_filters(setup), modes, set, scheduler.parallelism()),
                                          fmt::format(" {} {:x}", simulations, Digest().add(skies).value()));
  if (!scheduler.communicator().is_root()) return {};
  return {{simulations > 0 ? 2 : 1, length(skies), length(modes)}, std::move(sum)};
}

/// beta = (cubic - linear) / fsky of one sky. A simulation is left out of its own linear term, which for one among S
/// turns it into (S linear - 3 cubic) / (S - 1). `among` is that S, or 0 for the data.
void combine_terms(const Array& terms, Index sky, Index among, const PerField<double>& fsky, const Setup& setup,
                   double* beta) {
  const auto count = static_cast<double>(among);
  for (Index n = 0; n < terms.extent(2); ++n) {
    const double cubic = terms(0, sky, n);
    const double linear = terms.extent(0) > 1 ? terms(1, sky, n) : 0;
    const Index last_channel = sorted(setup.late_modes[n])[2] * length(setup.channels) / setup.late_basis.extent(0);
    beta[n] = (cubic - (among > 0 ? (count * linear - 3 * cubic) / (count - 1) : linear)) /
              fsky[setup.channels[last_channel].field];
  }
}

}  // namespace

void compute_beta(const MapInputs& inputs, const ObservedSkies& skies, const Setup& setup, Measurement& measurement,
                  Scheduler& scheduler) {
  const Region region("maps");
  const Index maps = length(skies.data);
  const Index simulations = length(skies.simulations);
  measurement.beta = Array({maps, length(setup.late_modes)});
  measurement.simulated_beta = Array({simulations, length(setup.late_modes)});
  // Each pass over the rings takes all the simulations, so it should take about as many maps.
  const Index passes = ceil_div(maps, std::max<Index>(16, simulations));
  for (Index pass = 0; pass < passes; ++pass) {
    const Interval some = part_of({0, maps}, pass, passes);
    Identities together(skies.data.begin() + some.begin, skies.data.begin() + some.end);
    together.insert(together.end(), skies.simulations.begin(), skies.simulations.end());
    const std::string name = passes == 1 ? "beta" : fmt::format("beta, part {} of {}", pass + 1, passes);
    const Array terms = sum_terms(together, simulations, name, setup, store_of(inputs, setup), scheduler);
    if (!scheduler.communicator().is_root()) continue;
    for (Index map = some.begin; map < some.end; ++map)
      combine_terms(terms, map - some.begin, 0, skies.fsky[map], setup, &measurement.beta(map, 0));
    for (Index n = 0; n < simulations; ++n)
      combine_terms(terms, some.size() + n, simulations, skies.fsky.front(), setup, &measurement.simulated_beta(n, 0));
  }
}

}  // namespace modal::detail
