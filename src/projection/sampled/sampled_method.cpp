#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/digest.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/costs.hpp"
#include "projection/methods.hpp"
#include "projection/sampled/check_columns.hpp"
#include "projection/sampled/radial_thinning.hpp"
#include "projection/sampled/sampled_job.hpp"
#include "projection/sampled/smoothing.hpp"

namespace modal::detail {
namespace {

/// Beyond this many nodes the tables are not smooth, and choosing the nodes alone takes long.
constexpr Index node_limit = 640;
constexpr int most_passes = 6;

Index affordable_nodes(const ProblemSize& size, double most_flops) {
  Index nodes = std::min(node_limit, size.multipoles());
  while (nodes > 1 && sampled_pass_flops(size, nodes, ceil_div(size.radii, 2)) > most_flops)
    nodes -= ceil_div(nodes, 32);
  return nodes;
}

/// The residual of the sketch at which the first pass is just within the tolerance, so that its check columns confirm
/// it.
double first_residual(const ProblemSize& size, double tolerance) {
  // The error is about ten times the residual, and less once the nodes are close.
  const double residual = 0.07 * tolerance * std::clamp(std::cbrt(1e-4 / tolerance), 1.0, 5.0);
  // The sketch averages over the functions, but the error is set by the roughest of them.
  const auto functions = static_cast<double>(std::max(size.late_functions, size.primordial_functions));
  return residual * std::min(1.0, 11 / functions);
}

/// The root chooses for all, since ranks that round differently could choose differently.
void broadcast_sampling(std::optional<Sampling>& sampling, Communicator& communicator) {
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
std::vector<double> product_cubed_norms(const Problem& problem, const Sampling& sampling,
                                        const std::vector<double>& of_nodes) {
  const ProblemSize& size = problem.size;
  const Index radii = length(sampling.radii);
  Array late({problem.late.extent(0), length(of_nodes)});
  for (Index a = 0; a < length(of_nodes); ++a) {
    const double norm = std::cbrt(8 * pi * of_nodes[a]);
    const auto [field, l] = sampling.nodes[a];
    for (Index i = field * size.late_functions; i < (field + 1) * size.late_functions; ++i) {
      late(i, a) = std::pow(norm * problem.late(i, l), 2);
    }
  }
  Array projected = gather_projected(problem, sampling.nodes, sampling.radii);
  std::for_each_n(projected.data(), projected.size(), [](double& value) { value *= value; });
  const Array squares = multiply(late, projected);
  std::vector<double> cubed_norms(size.products());
  for (Index n = 0; n < squares.size(); ++n) {
    cubed_norms[n / radii] +=
        std::abs(sampling.radial_weights[n % radii]) * squares.data()[n] * std::sqrt(squares.data()[n]);
  }
  return cubed_norms;
}

struct Pass {
  Array matrix;                     ///< on the root
  std::vector<double> cubed_norms;  ///< for `rounding_errors`, on the root
};

/// `stage` tells the passes of a run apart in its checkpoint.
Pass run_pass(const std::string& name, const Problem& problem, const Sampling& sampling, const LegendreTable& legendre,
              const std::string& stage, bool is_single, Scheduler& scheduler) {
  const Region region("sum");
  const ProblemSize& size = problem.size;
  const std::string label =
      fmt::format("{} on {} multipoles and {} radii", name,
                  fmt::join(nodes_by_field(sampling.nodes, size.fields), " + "), sampling.radii.size());
  const std::uint64_t identity = Digest().add(sampling.nodes).add(sampling.radii).value();
  const SampledJob job = sampled_job(problem, sampling, legendre, scheduler.parallelism(), is_single);
  std::vector<double> sum = scheduler.run(label, *job.job, fmt::format(" {} {:x}", stage, identity));
  if (!scheduler.communicator().is_root()) return {};
  return {Array({size.late_modes, size.primordial_modes}, std::move(sum)),
          product_cubed_norms(problem, sampling, job.cubed_norms)};
}

/// What the passes of one run share. The gauge is on the root.
struct Task {
  const std::string& name;
  const LegendreTable& legendre;
  const ErrorGauge* gauge;
  const SampledGoal& goal;
  Scheduler& scheduler;
};

/// Ever finer passes over one problem. Each is checked against a better sum for a few primordial functions: one on
/// finer nodes, or the exact one of the `original` tables if the problem's were smoothed. The better columns are not
/// kept, since a shape's fit cancels between columns, and with it errors that all of them have in common.
class Passes {
 public:
  Passes(const Task& task, const Problem& problem, const Problem* original)
      : task_(task),
        problem_(problem),
        original_(original),
        communicator_(task.scheduler.communicator()),
        tolerance_(task.goal.tolerance),
        residual_(first_residual(problem.size, tolerance_) / (original ? 2 : 1)) {
    if (!communicator_.is_root()) return;
    const Region region("choose");
    sampler_.emplace(problem);
    thinner_.emplace(problem);
  }

  /// Chooses the nodes of the first pass. False if there would be more than `most_nodes`.
  bool start(Index most_nodes) {
    sampling_ = refined(most_nodes);
    return sampling_.has_value();
  }

  SampledSum run(Index most_nodes, int passes) {
    SampledSum result{{}, std::numeric_limits<double>::infinity(), {}};
    for (int pass = 0; sampling_; ++pass) {
      choose_radii(pass);
      const Pass sum = run_pass(task_.name + ", sampled", problem_, *sampling_, task_.legendre, stage(pass),
                                is_single(pass), task_.scheduler);
      const double error = estimate(sum, pass);
      const bool has_stalled = pass > 2 && !(error < result.error_estimate);
      result = {sum.matrix, error, {}};
      if (error <= tolerance_) return result;

      task_.scheduler.reporter().note(fmt::format("estimated error {:.1e}, above {}", error, describe_tolerance()));
      if (has_stalled || pass + 1 == passes) {
        result.failure = fmt::format("its error stays at about {:.1e}, above {}", error, describe_tolerance());
        return result;
      }
      choose_next_nodes(error, most_nodes);
    }
    result.failure = too_rough(tolerance_, most_nodes);
    return result;
  }

  static std::string too_rough(double tolerance, Index nodes) {
    return fmt::format("the tables are too rough in l to reach the tolerance {:g} on {} nodes", tolerance, nodes);
  }

 private:
  /// How much closer the check columns' splines fit, where the functions are smooth.
  static constexpr double check_step = 3;

  /// Single precision moves a whitened column by some 4e-5. Unless nearly all multipoles are nodes, the check columns
  /// have others and so round otherwise, which puts that into the estimate. Where it is too much, a later pass is free
  /// of it.
  bool is_single(int pass) const {
    const bool is_sparse = 2 * length(sampling_.value().nodes) <= problem_.size.fields * problem_.size.multipoles();
    return tolerance_ >= 5e-4 && pass < 2 && is_sparse;
  }

  std::string describe_tolerance() const {
    return tolerance_ < task_.goal.tolerance ? fmt::format("the {:.1e} that the shapes need", tolerance_)
                                             : fmt::format("the tolerance {:g}", tolerance_);
  }

  /// Lowers the tolerance to what the shapes need. It leaves a margin, since the forecast whitens a little otherwise.
  void allow_for_shapes(const Array& matrix, const std::vector<double>& norms) {
    const Array& alpha = task_.goal.shapes;
    if (alpha.empty()) return;
    const std::vector<double> of_shapes = task_.gauge->whitened_norms(multiply(matrix, alpha));
    for (const double factor : error_magnifications(norms, alpha, of_shapes))
      tolerance_ = std::min(tolerance_, 0.9 * most_sampling_error / factor);
  }

  std::string stage(int pass) const { return fmt::format("{}{}", pass, original_ ? " smoothed" : ""); }

  std::optional<Sampling> refined(Index most_nodes, double narrowing = 0.88) {
    const Region region("choose");
    std::optional<Sampling> sampling = sampler_ ? sampler_->refine(residual_, narrowing, most_nodes) : std::nullopt;
    broadcast_sampling(sampling, communicator_);
    return sampling;
  }

  /// The check columns' nodes serve the next pass, unless they would miss the tolerance as well. None if they are too
  /// many.
  void choose_next_nodes(double error, Index most_nodes) {
    const double excess = 1.5 * error / (tolerance_ * (finer_ ? check_step : 1));
    if (finer_ && excess <= 1) {
      sampling_ = std::move(finer_);
    } else {
      residual_ /= check_step * std::clamp(excess, 1.0, 4.0);
      sampling_ = refined(most_nodes);
    }
    if (!sampling_) return;
    const std::vector<Index> nodes = nodes_by_field(sampling_->nodes, problem_.size.fields);
    if (*std::max_element(nodes.begin(), nodes.end()) > most_nodes) sampling_.reset();
  }

  void choose_radii(int pass) {
    const Region region("choose");
    // After a failure the thinning is in doubt as well.
    constexpr double goals[] = {0.7, 0.25, 0.06};
    if (thinner_) radii_ = pass < 3 ? thinner_->rule(tolerance_ * goals[original_ ? pass + 1 : pass]) : std::nullopt;
    Sampling& sampling = sampling_.value();
    if (radii_) std::tie(sampling.radii, sampling.radial_weights) = std::tie(radii_->radii, radii_->weights);
    communicator_.broadcast(sampling.radii);
    communicator_.broadcast(sampling.radial_weights);
  }

  /// The check columns of a better sum, on the root. False if the nodes for it would be too many.
  bool sum_check_columns(const std::vector<double>& norms, int pass) {
    if (original_ && pass > 0) return true;
    std::vector<Index> functions;
    if (sampler_)
      functions =
          choose_check_functions(problem_, (original_ ? Sampler(*original_) : *sampler_).roughness(*sampling_), norms);
    communicator_.broadcast(functions);
    const Problem checked = with_functions(original_ ? *original_ : problem_, functions, check_columns_);
    // Released checkpoints know the job by this name.
    const std::string name = fmt::format("{}, probes {}", task_.name, fmt::join(functions, " "));
    if (original_) {
      better_ = separable_sum(name, checked, task_.legendre, task_.scheduler).matrix;
      return true;
    }
    finer_ = refined(2 * node_limit, 0.8);
    if (!finer_) return false;
    Sampling sampling = *finer_;
    std::tie(sampling.radii, sampling.radial_weights) = std::tie(sampling_->radii, sampling_->radial_weights);
    better_ = run_pass(name, checked, sampling, task_.legendre, stage(pass), is_single(pass), task_.scheduler).matrix;
    return true;
  }

  /// The worst check column stands for the nodes' error in every column. Sums that miss the same radii would agree, so
  /// the radial rule brings its own estimate.
  double estimate(const Pass& sum, int pass) {
    const std::vector<double> norms = task_.gauge ? task_.gauge->whitened_norms(sum.matrix) : std::vector<double>();
    double estimate = std::numeric_limits<double>::infinity();
    if (sum_check_columns(norms, pass) && task_.gauge) {
      allow_for_shapes(sum.matrix, norms);
      Array differences = submatrix(sum.matrix, first_indices(problem_.size.late_modes), check_columns_);
      add_multiple(-1, better_.data(), differences.data(), differences.size());
      const std::vector<double> errors = task_.gauge->whitened_norms(differences);
      double of_nodes = 0;
      double of_radii = 0;
      for (Index n = 0; n < length(errors); ++n)
        of_nodes = std::max(of_nodes, errors[n] * inverse_or_zero(norms[check_columns_[n]]));
      for (Index n = 0; radii_ && n < length(norms); ++n)
        of_radii = std::max(of_radii, radii_->errors[n] * inverse_or_zero(norms[n]));
      const double of_rounding =
          task_.gauge->column_error(rounding_errors(problem_, sum.cubed_norms), sum.matrix, tolerance_);
      estimate = std::hypot(ErrorGauge::allowance * of_nodes, of_radii, of_rounding);
    }
    communicator_.broadcast(estimate);
    communicator_.broadcast(tolerance_);
    return estimate;
  }

  const Task& task_;
  const Problem& problem_;
  const Problem* original_;
  Communicator& communicator_;
  double tolerance_;  ///< the goal's, or less where the shapes need that
  double residual_;
  std::optional<Sampler> sampler_;        ///< on the root
  std::optional<RadialThinner> thinner_;  ///< on the root
  std::optional<RadialRule> radii_;       ///< on the root
  std::optional<Sampling> sampling_, finer_;
  std::vector<Index> check_columns_;  ///< columns
  Array better_;
};

}  // namespace

SampledSum sampled_sum(const std::string& name, const Problem& problem, const LegendreTable& legendre,
                       const ErrorGauge* gauge, const SampledGoal& goal, Scheduler& scheduler) {
  const Region region("sampled");
  const Task task{name, legendre, gauge, goal, scheduler};
  const Index most_nodes = affordable_nodes(problem.size, goal.most_flops);
  const Index usual_nodes = std::max<Index>(2 * expected_nodes(problem.size, goal.tolerance), 200);
  Passes plain(task, problem, nullptr);
  if (plain.start(std::min(most_nodes, usual_nodes))) return plain.run(most_nodes, most_passes);

  std::optional<Problem> smooth = smoothed(problem);
  const std::vector<double> found = scheduler.communicator().gather(smooth.has_value());
  if (std::count(found.begin(), found.end(), 0.0) == 0) {
    scheduler.reporter().note("the tables ring in l; fitting splines to them, and checking that against exact sums");
    Passes fitted(task, smooth.value(), &problem);
    if (fitted.start(most_nodes)) {
      if (SampledSum sum = fitted.run(most_nodes, 2); sum.failure.empty()) return sum;
    }
  }
  smooth.reset();
  if (most_nodes > usual_nodes && plain.start(most_nodes)) return plain.run(most_nodes, most_passes);
  return {{}, std::numeric_limits<double>::infinity(), Passes::too_rough(goal.tolerance, most_nodes)};
}

}  // namespace modal::detail
