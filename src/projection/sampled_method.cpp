#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/digest.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/costs.hpp"
#include "projection/methods.hpp"
#include "projection/node_kernel.hpp"

namespace modal::detail {
namespace {
double knob(const char* n, double d) { const char* v = getenv(n); return v ? atof(v) : d; }

/// Beyond this many nodes the tables are not smooth, and choosing the nodes alone takes long.
constexpr Index node_limit = 640;
constexpr int most_passes = 7;

Index affordable_nodes(const ProblemSize& size, double most_flops) {
  Index nodes = std::min(node_limit, size.multipoles());
  while (nodes > 1 && sampled_pass_flops(size, nodes, ceil_div(size.radii, 2)) > most_flops) nodes -= ceil_div(nodes, 32);
  return nodes;
}

/// The root chooses for all, since ranks that round differently could choose differently. False if it found none.
bool share_sampling(std::optional<Sampling>& sampling, Communicator& communicator) {
  bool found = sampling.has_value();
  communicator.broadcast(found);
  if (!found) return false;
  Sampling& shared = sampling ? *sampling : sampling.emplace();
  communicator.broadcast(shared.multipoles);
  communicator.broadcast(shared.cardinal);
  communicator.broadcast(shared.radii);
  communicator.broadcast(shared.radial_weights);
  return true;
}

/// What `rounding_errors` takes. The errors of the nodes' weights are independent, so nodes add in quadrature.
std::vector<double> product_cubes(const Problem& problem, const Sampling& sampling, const std::vector<double>& node_cubes) {
  const ProblemSize& size = problem.size;
  const Index nodes = length(node_cubes) / size.fields;
  const Index radii = length(sampling.radii);
  Array late({problem.late.extent(0), length(node_cubes)});
  for (Index a = 0; a < length(node_cubes); ++a) {
    const double norm = std::cbrt(8 * pi * node_cubes[a]);
    for (Index i = a / nodes * size.late_functions; i < (a / nodes + 1) * size.late_functions; ++i) {
      late(i, a) = std::pow(norm * problem.late(i, sampling.multipoles[a]), 2);
    }
  }
  Array projected = gather_projected(problem, sampling.multipoles, sampling.radii);
  std::for_each_n(projected.data(), projected.size(), [](double& value) { value *= value; });
  const Array squares = multiply(late, projected);
  std::vector<double> cubes(size.products());
  for (Index n = 0; n < squares.size(); ++n) {
    cubes[n / radii] += std::abs(sampling.radial_weights[n % radii]) * squares.data()[n] * std::sqrt(squares.data()[n]);
  }
  return cubes;
}

}  // namespace

SampledSum sampled_sum(const std::string& name, const Problem& problem, const LegendreTable& legendre,
                       const ErrorGauge* gauge, double tolerance, double most_flops, Scheduler& scheduler) {
  const Region region("sampled");
  Communicator& communicator = scheduler.communicator();
  const ProblemSize& size = problem.size;
  const Index most_nodes = affordable_nodes(size, most_flops);
  std::optional<Sampler> sampler;
  if (communicator.is_root()) sampler.emplace(problem);

  SampledSum result{{}, std::numeric_limits<double>::infinity(), {}};
  // The error is roughly in proportion to the residual of the sketches. The first pass aims just within the
  // tolerance, and a finer one then confirms it.
  double residual = tolerance * knob("R0", 0.1);
  for (int pass = 0; pass < most_passes; ++pass) {
    std::optional<Sampling> chosen;
    if (sampler) {
      const Region choosing("choose");
      chosen = sampler->refine(residual, most_nodes);
    }
    if (!share_sampling(chosen, communicator) || !chosen) {
      result.failure = fmt::format("the tables are too rough in l to reach the tolerance {:g} on {} nodes", tolerance, most_nodes);
      return result;
    }
    const Sampling& sampling = *chosen;
    const std::string label = fmt::format("{}, sampled on {} multipoles and {} radii", name,
                                          length(sampling.multipoles) / size.fields, sampling.radii.size());
    const std::uint64_t identity = Digest().add(sampling.multipoles).add(sampling.radii).value();
    std::vector<double> sum;
    std::vector<double> node_cubes;
    {
      const Region summing("sum");
      const SampledJob job = sampled_job(problem, sampling, legendre, scheduler.parallelism());
      sum = scheduler.run(label, *job.job, fmt::format(" {} {:x}", pass, identity));
      node_cubes = job.cubes;
    }
    const double earlier_estimate = result.error_estimate;
    if (gauge) {
      Array finer({size.late_modes, size.primordial_modes}, std::move(sum));
      if (pass > 0) {
        Array errors = rounding_errors(problem, product_cubes(problem, sampling, node_cubes));
        add_multiple(-1, finer.data(), result.matrix.data(), finer.size());
        add_multiple(1, result.matrix.data(), errors.data(), errors.size());
        result.error_estimate = gauge->column_error(std::move(errors), finer);
      }
      result.matrix = std::move(finer);
    }
    communicator.broadcast(result.error_estimate);
    if (getenv("DBG")) fmt::print("DBG {} residual {:.1e} estimate {:.2e}\n", label, residual, result.error_estimate);
    if (result.error_estimate <= tolerance) return result;
    if (pass > 2 && !(result.error_estimate < earlier_estimate)) break;
    // The estimate is the error of the pass before. If this pass is likely to fail as well, take a longer step.
    const double step = knob("STEP", 5);
    residual /= pass == 0 ? step : std::clamp(2 * result.error_estimate / (step * tolerance), step, 100.0);
  }
  result.failure = fmt::format("its error stays at about {:.1e}, above the tolerance {:g}", result.error_estimate, tolerance);
  return result;
}

}  // namespace modal::detail
