#include "pipeline/job_costs.hpp"

#include <fmt/ranges.h>

#include <cmath>

#include "bands/refinement.hpp"
#include "core/machine.hpp"
#include "cosmology/carrier.hpp"
#include "keys/basis_keys.hpp"
#include "pipeline/maps.hpp"
#include "pipeline/preflight.hpp"
#include "projection/costs.hpp"

namespace modal::detail {
namespace {

/// The recurrence of j_l passes every multipole, and the integral over k takes only those of the transfer file.
double bessel_flops(const BandBases& bases, const Transfer& transfer) {
  const auto points =
      static_cast<double>(length(bases.r) * wavenumbers_between(transfer, bases.kmin, bases.kmax).size());
  const auto integrals =
      static_cast<double>(length(bases.ell) * length(bases.fields()) * (2 * bases.primordial.count + 30));
  return points * (20 * static_cast<double>(bases.lmax()) + integrals);
}

double matrix_flops(const RunOptions& run, const BandBases& bases) {
  const MethodCost cost = method_costs(size_of(bases), run.projection, run.parallelism).front();
  // With a band's few modes of powers, the products that sum the Legendre series are narrow and slow.
  if (cost.method != Method::sampled) return (bases.rules().terms_cancel ? 1.5 : 1) * cost.flops / kernel_efficiency;
  // Single precision saves time. Adapted functions take more nodes, the more so where the tables ring.
  return (!bases.adapts_late_basis ? 0.8 : bases.has_every_multipole() ? 10 : 2) * cost.flops;
}

/// The fit solves for the primordial modes, and the tests of convergence evaluate them on sampled triples.
double shape_flops(const BandBases& bases) {
  const ProblemSize size = size_of(bases);
  const auto modes = static_cast<double>(size.primordial_modes);
  return 12 * modes * modes * modes + 1e5 * static_cast<double>(size.fields * size.radii) * (modes + 500);
}

/// Estimates the work of the matrices and the forecast in all the bands, as they are set up.
double forecast_flops(const RunOptions& run, const Inputs& inputs) {
  if (!inputs.experiment)
    return method_costs(inputs.size(), run.projection, run.parallelism).front().flops / kernel_efficiency;
  double flops = 0;
  for (const Band& band : inputs.bands) {
    const bool is_cut = inputs.bands.size() > 1 && !inputs.is_stored;
    const BandBases bases = is_cut ? cut_at(band.bases, highest_multipole_seen(band.bases)) : band.bases;
    if (!inputs.is_stored) flops += bessel_flops(bases, inputs.transfer.value()) + matrix_flops(run, bases);
    if (!inputs.shapes.shapes.empty() && !band.summary) flops += shape_flops(bases);
  }
  return flops;
}

/// Adds up the work of the trials that `bases: auto` is likely to make, and leaves `inputs` at the last.
double flops_of_trials(const Settings& given, const RunOptions& run, Inputs& inputs, Reporter& reporter) {
  double flops = forecast_flops(run, inputs);
  while (const std::optional<BasisPlan> next =
             likely_refinement(inputs.plan.value(), inputs.bands.front().bases, inputs.shapes.shapes)) {
    inputs.plan = next;
    Reporter silent;
    set_up_bands(with_plan(given, *next), inputs, silent);
    flops += forecast_flops(run, inputs);
    reporter.note(fmt::format("bases: likely to try {}", fmt::join(chosen_keys(given, *next), " ")));
  }
  return flops;
}

}  // namespace

void describe_costs(const Settings& given, const RunOptions& run, Inputs& inputs, Communicator& communicator,
                    Reporter& reporter) {
  const double rate = communicator.total(measure_gemm_rate(run.parallelism, 0.2));
  describe_methods(run, inputs, rate, reporter);
  const auto foretell = [&](const char* step, double flops) {
    if (flops > 0) reporter.note(fmt::format("{} will take about {}", step, format_seconds(flops / rate)));
  };
  const bool is_automatic = inputs.plan && inputs.plan->is_automatic;
  foretell(inputs.shapes.shapes.empty() ? "the matrices" : "the forecast",
           is_automatic ? flops_of_trials(given, run, inputs, reporter) : forecast_flops(run, inputs));
  if (!inputs.maps) return;
  foretell("writing the skies", simulation_flops(*inputs.maps, inputs.bands));
  foretell("measuring the maps", map_flops(*inputs.maps, inputs.bands));
}

}  // namespace modal::detail
