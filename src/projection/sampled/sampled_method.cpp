#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/digest.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/costs.hpp"
#include "projection/direct/node_kernel.hpp"
#include "projection/methods.hpp"
#include "projection/sampled/radial_thinning.hpp"

namespace modal::detail {
namespace {

/// Beyond this many nodes the tables are not smooth, and choosing the nodes alone takes long.
constexpr Index node_limit = 640;
constexpr int most_passes = 7;

Index affordable_nodes(const ProblemSize& size, double most_flops) {
  Index nodes = std::min(node_limit, size.multipoles());
  while (nodes > 1 && sampled_pass_flops(size, nodes, ceil_div(size.radii, 2)) > most_flops)
    nodes -= ceil_div(nodes, 32);
  return nodes;
}

/// The residual of the sketch at which the first pass is just within the tolerance, so that the second confirms it.
double first_residual(const ProblemSize& size, double tolerance) {
  // The error is about ten times the residual, and less once the nodes are close.
  const double residual = 0.07 * tolerance * std::clamp(std::cbrt(1e-4 / tolerance), 1.0, 5.0);
  // The sketch averages over the functions, but the error is set by the roughest of them.
  const auto functions = static_cast<double>(std::max(size.late_functions, size.primordial_functions));
  return residual * std::min(1.0, 11 / functions);
}

/// The root chooses for all, since ranks that round differently could choose differently.
void share_sampling(std::optional<Sampling>& sampling, Communicator& communicator) {
  bool found = sampling.has_value();
  communicator.broadcast(found);
  if (!found) return;
  Sampling& shared = sampling ? *sampling : sampling.emplace();
  communicator.broadcast(shared.nodes);
  communicator.broadcast(shared.cardinal);
  communicator.broadcast(shared.radii);
  communicator.broadcast(shared.radial_weights);
}

/// What `rounding_errors` takes. The errors of the nodes' weights are independent, so nodes add in quadrature.
std::vector<double> product_cubes(const Problem& problem, const Sampling& sampling,
                                  const std::vector<double>& node_cubes) {
  const ProblemSize& size = problem.size;
  const Index radii = length(sampling.radii);
  Array late({problem.late.extent(0), length(node_cubes)});
  for (Index a = 0; a < length(node_cubes); ++a) {
    const double norm = std::cbrt(8 * pi * node_cubes[a]);
    const auto [field, l] = sampling.nodes[a];
    for (Index i = field * size.late_functions; i < (field + 1) * size.late_functions; ++i) {
      late(i, a) = std::pow(norm * problem.late(i, l), 2);
    }
  }
  Array projected = gather_projected(problem, sampling.nodes, sampling.radii);
  std::for_each_n(projected.data(), projected.size(), [](double& value) { value *= value; });
  const Array squares = multiply(late, projected);
  std::vector<double> cubes(size.products());
  for (Index n = 0; n < squares.size(); ++n) {
    cubes[n / radii] += std::abs(sampling.radial_weights[n % radii]) * squares.data()[n] * std::sqrt(squares.data()[n]);
  }
  return cubes;
}

struct Pass {
  Array matrix;               ///< on the root
  std::vector<double> cubes;  ///< for `rounding_errors`, on the root
};

/// `stage` tells the passes of a run apart in its checkpoint.
Pass run_pass(const std::string& name, const Problem& problem, const Sampling& sampling, const LegendreTable& legendre,
              int stage, Scheduler& scheduler) {
  const Region region("sum");
  const ProblemSize& size = problem.size;
  const std::string label =
      fmt::format("{} on {} multipoles and {} radii", name,
                  fmt::join(nodes_by_field(sampling.nodes, size.fields), " + "), sampling.radii.size());
  const std::uint64_t identity = Digest().add(sampling.nodes).add(sampling.radii).value();
  const SampledJob job = sampled_job(problem, sampling, legendre, scheduler.parallelism());
  std::vector<double> sum = scheduler.run(label, *job.job, fmt::format(" {} {:x}", stage, identity));
  if (!scheduler.communicator().is_root()) return {};
  return {Array({size.late_modes, size.primordial_modes}, std::move(sum)), product_cubes(problem, sampling, job.cubes)};
}

}  // namespace

SampledSum sampled_sum(const std::string& name, const Problem& problem, const LegendreTable& legendre,
                       const ErrorGauge* gauge, double tolerance, double most_flops, Scheduler& scheduler) {
  const Region region("sampled");
  Communicator& communicator = scheduler.communicator();
  const Index most_nodes = affordable_nodes(problem.size, most_flops);
  std::optional<Sampler> sampler;
  std::optional<RadialThinner> thinner;
  std::optional<RadialRule> radii;
  if (communicator.is_root()) {
    sampler.emplace(problem);
    thinner.emplace(problem);
  }

  SampledSum result{{}, std::numeric_limits<double>::infinity(), {}};
  double residual = first_residual(problem.size, tolerance);
  for (int pass = 0; pass < most_passes; ++pass) {
    std::optional<Sampling> sampling;
    if (sampler) {
      const Region choosing("choose");
      sampling = sampler->refine(residual, most_nodes);
      // The first two passes share their radii. After that the thinning is in doubt as well.
      if (sampling && pass != 1)
        radii = pass < 3 ? thinner->rule(tolerance * 0.6 / (pass == 0 ? 1 : 10)) : std::nullopt;
      if (sampling && radii)
        std::tie(sampling->radii, sampling->radial_weights) = std::tie(radii->radii, radii->weights);
    }
    share_sampling(sampling, communicator);
    if (!sampling) {
      result.failure =
          fmt::format("the tables are too rough in l to reach the tolerance {:g} on {} nodes", tolerance, most_nodes);
      return result;
    }
    Pass finer = run_pass(name + ", sampled", problem, *sampling, legendre, pass, scheduler);

    const double earlier_estimate = result.error_estimate;
    if (gauge && pass > 0) {
      // The error of the coarser pass stands for that of the finer. Passes that miss the same radii would agree, so
      // the radial rule brings its own estimate.
      Array errors = rounding_errors(problem, finer.cubes);
      add_multiple(-1, finer.matrix.data(), result.matrix.data(), errors.size());
      add_multiple(1, result.matrix.data(), errors.data(), errors.size());
      result.error_estimate = gauge->column_error(errors, finer.matrix, radii ? radii->errors : std::vector<double>());
    }
    result.matrix = std::move(finer.matrix);
    communicator.broadcast(result.error_estimate);
    if (result.error_estimate <= tolerance) return result;
    if (pass > 0)
      scheduler.reporter().note(fmt::format("estimated error {:.1e}, above the tolerance", result.error_estimate));
    if (pass > 3 && !(result.error_estimate < earlier_estimate)) break;
    // If this pass is likely to be outside the tolerance as well, take a longer step.
    constexpr double step = 3;
    residual /= pass == 0 ? step : std::clamp(2 * result.error_estimate / (step * tolerance), step, 30.0);
  }
  result.failure =
      fmt::format("its error stays at about {:.1e}, above the tolerance {:g}", result.error_estimate, tolerance);
  return result;
}

}  // namespace modal::detail
