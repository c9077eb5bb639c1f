#include "projection/driver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/refuse.hpp"
#include "projection/costs.hpp"
#include "projection/methods.hpp"

namespace modal::detail {
namespace {

void check_finite(const Array& matrix) {
  const double zero = sum_pieces_on_host("Modal::Driver::finite", matrix.size(), [&](Interval piece) {
    const double* values = matrix.data();
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index n = piece.begin; n < piece.end; ++n) sum += 0 * values[n];
    return sum;
  });
  if (std::isnan(zero)) {
    refuse("the sums overflow double precision; rescale the basis functions or C_l");
  }
}

/// Computes Gamma' and the Gram matrix by the first method that meets the tolerance.
class Attempts {
 public:
  Attempts(const Problem& problem, const Options& options, const Array& shapes, Scheduler& scheduler)
      : problem_(problem), options_(options), shapes_(shapes), scheduler_(scheduler) {}

  Projection run() {
    std::vector<MethodCost> costs = method_costs(problem_.size, options_, scheduler_.parallelism());
    scheduler_.communicator().broadcast(costs);
    if (options_.method == Method::automatic) announce(costs);
    const bool starts_direct = costs.front().method == Method::direct;
    if (!starts_direct || options_.gram || options_.gamma) compute_gram(starts_direct);
    if (!options_.gamma_prime && !options_.gamma) return std::move(result_);

    const Region region("gamma_prime");
    for (auto cost = costs.begin(); cost != costs.end(); ++cost) {
      const bool is_last = cost + 1 == costs.end();
      const std::string failure =
          attempt(cost->method, is_last ? std::numeric_limits<double>::max() : (cost + 1)->flops / 2);
      if (failure.empty()) break;
      if (is_last) {
        throw std::runtime_error(
            fmt::format("the sampled method failed: {}. Use method: auto, or raise tolerance", failure));
      }
      scheduler_.reporter().note(fmt::format("the {} method will not do: {}; moving on to the {} one",
                                             method_name(cost->method), failure, method_name((cost + 1)->method)));
    }
    return std::move(result_);
  }

 private:
  void announce(const std::vector<MethodCost>& costs) const {
    std::string reason = gosper() ? "the only one with Gosper's weight" : "as the cheaper exact one";
    if (costs.size() == 3) {
      reason = fmt::format("as the cheapest: {} would cost {:.1f} times as much, and {} {:.1f} times",
                           method_name(costs[1].method), costs[1].flops / costs[0].flops, method_name(costs[2].method),
                           costs[2].flops / costs[0].flops);
    }
    scheduler_.reporter().note(fmt::format("chose the {} method, {}", method_name(costs[0].method), reason));
  }

  const LegendreTable& legendre() {
    return legendre_ ? *legendre_ : legendre_.emplace(problem_.size.lmin, problem_.size.lmax);
  }

  bool gosper() const { return options_.weight == Weight::gosper; }
  bool is_root() const { return scheduler_.communicator().is_root(); }

  /// Keeps the sum unless it fails the tolerance and another method may be used. Returns why not.
  std::string accept(const char* name, SeparableSum sum, double estimate, Array& matrix) {
    if (!(estimate <= options_.tolerance)) {
      std::string failure =
          fmt::format("the integral over mu cancels, so {} may be off by {:.1e}, more than the tolerance {:g}", name,
                      estimate, options_.tolerance);
      if (options_.method != Method::separable) return failure;
      scheduler_.reporter().warn(
          fmt::format("the separable method is unstable on these tables: {}. Use method: auto or direct", failure));
    }
    matrix = std::move(sum.matrix);
    result_.method = Method::separable;
    result_.error_estimate = estimate;
    return {};
  }

  void compute_gram(bool directly) {
    const Region region("gram");
    if (!directly) {
      SeparableSum sum = gram_by_blocks(problem_, [&](const std::string& name, const Problem& block) {
        return separable_sum(name, block, legendre(), scheduler_);
      });
      if (is_root()) gauge_.emplace(sum.matrix);
      // Where the Gram matrix only serves the gauge, the cheap raw estimate is enough.
      const bool is_product = options_.gram || options_.gamma;
      const double estimate =
          rounding_estimate(sum, is_product ? gauge() : nullptr, options_.tolerance, scheduler_.communicator());
      const bool is_good =
          is_product ? accept("the Gram matrix", std::move(sum), estimate, result_.gram).empty() : estimate < gram_cut;
      if (is_good) return;
      scheduler_.reporter().note(
          "the integral over mu is not accurate enough for the Gram matrix; summing it directly");
    }
    const auto sum_directly = [&](const std::string& name, const Problem& block) {
      return SeparableSum{direct_sum(name, block, gosper(), scheduler_), {}};
    };
    result_.gram = gram_by_blocks(problem_, sum_directly).matrix;
    result_.method = Method::direct;
    if (!directly && is_root()) gauge_.emplace(result_.gram);
  }

  const ErrorGauge* gauge() const { return gauge_ ? &*gauge_ : nullptr; }

  /// Returns why the method failed, or nothing.
  std::string attempt(Method method, double most_flops) {
    const char* name = "Gamma'";
    if (method == Method::separable) {
      SeparableSum sum = separable_sum(name, problem_, legendre(), scheduler_);
      const double estimate = rounding_estimate(sum, gauge(), options_.tolerance, scheduler_.communicator());
      return accept(name, std::move(sum), estimate, result_.gamma_prime);
    }
    result_.method = method;
    result_.error_estimate.reset();
    if (method == Method::direct) {
      legendre_.reset();
      result_.gamma_prime = direct_sum(name, problem_, gosper(), scheduler_);
      return {};
    }
    SampledSum sum =
        sampled_sum(name, problem_, legendre(), gauge(), {options_.tolerance, shapes_, most_flops}, scheduler_);
    // With no other method to turn to, a sum within the tolerance stands, and the forecast warns of its shapes.
    if (options_.method == Method::sampled && sum.error_estimate <= options_.tolerance) sum.failure.clear();
    if (sum.failure.empty()) result_.gamma_prime = std::move(sum.matrix);
    result_.error_estimate = sum.error_estimate;
    return sum.failure;
  }

  const Problem& problem_;
  const Options& options_;
  const Array& shapes_;
  Scheduler& scheduler_;
  std::optional<LegendreTable> legendre_;
  std::optional<ErrorGauge> gauge_;  ///< on the root
  Projection result_;
};

}  // namespace

void check_options(const Options& options) {
  if (!(options.tolerance > 0 && options.tolerance < 1))
    refuse("tolerance is {}; it must be between 0 and 1", options.tolerance);
  if (options.weight == Weight::gosper && options.method != Method::automatic && options.method != Method::direct) {
    refuse("weight: gosper needs method: direct or auto; the {} method always has the exact weight",
           method_name(options.method));
  }
}

void solve_for_gamma(Matrices& matrices) {
  const Region region("solve");
  Projection& result = matrices.projection;
  const PseudoInverse& inverse = matrices.inverse.emplace(result.gram, gram_cut);
  result.gamma = inverse.solve(result.gamma_prime);
  result.rank = inverse.rank();
}

Matrices compute_matrices(const Problem& problem, const Options& options, Scheduler& scheduler, const Array& shapes) {
  Matrices matrices;
  if (!options.gamma_prime && !options.gram && !options.gamma) return matrices;
  Projection& result = matrices.projection;
  result = Attempts(problem, options, shapes, scheduler).run();
  check_finite(result.gamma_prime);
  check_finite(result.gram);
  scheduler.stop_if_asked();
  if (options.gamma && scheduler.communicator().is_root()) solve_for_gamma(matrices);
  if (!options.gamma_prime) result.gamma_prime = {};
  if (!options.gram) result.gram = {};
  return matrices;
}

}  // namespace modal::detail
