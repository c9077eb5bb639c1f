#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "cosmology/bessel_projection.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/radial_weights.hpp"
#include "numerics/triangle_weight.hpp"
#include "projection/common/triples.hpp"
#include "projection/direct/direct_job.hpp"
#include "projection/methods.hpp"
#include "projection/sampled/sampled_job.hpp"
#include "projection/separable/separable_kernel.hpp"
#include "selftest/self_test.hpp"

namespace modal::detail {
namespace {

/// Tables with no smoothness, and their problem.
struct RandomProblem : Pinned {
  RandomProblem(Index fields, Index lmax, Index radii, Index modes) : legendre(2, lmax) {
    const Index functions = function_count(first_modes(modes));
    for (Index r = 1; r <= radii; ++r) tables.r.push_back(static_cast<double>(r));
    tables.cl = Array({fields, lmax + 1}, std::vector<double>(fields * (lmax + 1), 1));
    tables.late_basis = random_values({fields * functions, lmax + 1});
    tables.projected_basis = random_values({fields, functions, radii, lmax + 1});
    tables.primordial_modes = first_modes(modes);
    tables.late_modes = assign_fields(tables.primordial_modes, fields, functions);
    problem = gamma_problem(tables, 2, lmax, Integrator::trapezium);
  }

  Tables tables;
  Problem problem;
  LegendreTable legendre;
};

/// The definition: a sum over every ordered triple of multipoles and fields.
std::vector<double> plain_sum(const Problem& problem) {
  const ProblemSize& size = problem.size;
  const TriangleWeight h2(size.lmax);
  const std::vector<Node> nodes = for_each_field(ParityOrder{size.lmin, size.lmax}.multipoles(), size.fields);
  std::vector<Triple> triples;
  for (const Node& a : nodes) {
    for (const Node& b : nodes) {
      for (const Node& c : nodes) {
        if ((a.l + b.l + c.l) % 2 == 1 || c.l > a.l + b.l || c.l < std::abs(a.l - b.l)) continue;
        const double legs =
            problem.leg_weight(a.field, a.l) * problem.leg_weight(b.field, b.l) * problem.leg_weight(c.field, c.l);
        triples.push_back({{a.l, b.l, c.l}, {a.field, b.field, c.field}, legs * h2(a.l, b.l, c.l)});
      }
    }
  }
  Array late = late_modes_at(problem, triples);
  for (Index n = 0; n < late.size(); ++n) late.data()[n] *= triples[n / size.late_modes].weight;
  return multiply(late, ProjectedModes(problem).at(triples), Op::transposed).values();
}

/// With a node at every multipole the sampled sum is exact.
std::unique_ptr<Job> sampled_on_all_nodes(const RandomProblem& given, bool is_single, const Parallelism& parallelism) {
  const Problem& problem = given.problem;
  const ProblemSize& size = problem.size;
  Sampling sampling{for_each_field(given.legendre.order().multipoles(), size.fields),
                    Array({size.fields * size.multipoles(), size.multipoles()}), first_indices(size.radii),
                    problem.radial_weights};
  for (Index a = 0; a < length(sampling.nodes); ++a) sampling.cardinal(a, sampling.nodes[a].l - size.lmin) = 1;
  return sampled_job(problem, sampling, given.legendre, parallelism, is_single).job;
}

/// By the cost model, from the middle of the job. The steps grow, since a slow device must not be handed much.
double rate_of(Job& job) {
  const Index first = job.advance({job.units() / 2, job.units() / 2 + 1});
  const Stopwatch watch;
  Index next = first;
  for (Index step = ceil_div(job.units(), 256); next < job.units() && watch.seconds() < 0.2;
       step = std::min(2 * step, job.units()))
    next = job.advance({next, std::min(next + step, job.units())});
  return (job.work_before(next) - job.work_before(first)) / watch.seconds();
}

double gram_error(const Parallelism& parallelism) {
  const RandomProblem small(2, 9, 1, 20);
  double worst = 0;
  for (const std::vector<Index>& members : modes_by_fields(small.problem)) {
    const Problem block = gram_problem(small.problem, members);
    const std::vector<double> found = whole_sum(*separable_job(block, small.legendre, parallelism));
    worst = worse(worst, relative_error(found, plain_sum(block)));
  }
  return worst;
}

/// j_l(x) = (-i)^l / 2 times the integral of exp(i x mu) P_l(mu).
double bessel_by_quadrature(int l, double x, const Quadrature& rule) {
  double sum = 0;
  for (Index n = 0; n < length(rule.points); ++n) {
    const double mu = rule.points[n];
    double legendre = 1;
    double earlier = 0;
    for (int degree = 0; degree < l; ++degree)
      earlier = std::exchange(legendre, ((2 * degree + 1) * mu * legendre - degree * earlier) / (degree + 1));
    sum += rule.weights[n] / 2 * legendre * std::cos(x * mu - l * pi / 2);
  }
  return sum;
}

double bessel_error(const Parallelism& parallelism) {
  Transfer transfer;
  for (int n = 1; n <= 70; ++n) transfer.k.push_back(0.01 * n);
  transfer.ell = {2, 3, 11, 30};
  const Array& delta = transfer.delta[temperature] = random_values({length(transfer.ell), length(transfer.k)});
  const ProjectionGrid grid{{temperature}, {5, 60, 140}, length(transfer.ell), {0, length(transfer.k)}};
  Scheduler scheduler(parallelism);
  const Basis one = Basis::primordial({Family::legendre, false, 1, {}, {}}, 0, 1, 1);
  const std::vector<double> dk = integration_weights(transfer.k, Integrator::trapezium);
  const Quadrature rule = gauss_legendre(120);
  std::vector<double> expected;
  for (const double r : grid.r) {
    for (Index n = 0; n < grid.multipoles; ++n) {
      double& sum = expected.emplace_back();
      for (Index m = 0; m < length(dk); ++m)
        sum += 2 / pi * dk[m] * delta(n, m) * bessel_by_quadrature(transfer.ell[n], transfer.k[m] * r, rule);
    }
  }
  return relative_error(project_basis(transfer, one, grid, scheduler).values(), expected);
}

}  // namespace

std::vector<KernelCheck> projection_checks(const Parallelism& parallelism) {
  const auto method = [](const char* name, double limit, Index usual_lmax, auto make_job) {
    return KernelCheck{name, limit,
                       [=] {
                         const RandomProblem small(2, 14, 3, 20);
                         return relative_error(whole_sum(*make_job(small)), plain_sum(small.problem));
                       },
                       [=] {
                         const RandomProblem usual(1, usual_lmax, 84, 601);
                         return rate_of(*make_job(usual));
                       }};
  };
  return {{"Bessel projection", 1e-11, [=] { return bessel_error(parallelism); }},
          {"Gram matrix", 1e-11, [=] { return gram_error(parallelism); }},
          method("separable method", 1e-11, 1000,
                 [=](const RandomProblem& given) { return separable_job(given.problem, given.legendre, parallelism); }),
          method("direct method", 1e-11, 500,
                 [=](const RandomProblem& given) { return direct_job(given.problem, false, parallelism); }),
          method("sampled method", 1e-11, 100,
                 [=](const RandomProblem& given) { return sampled_on_all_nodes(given, false, parallelism); }),
          method("sampled method, single precision", 1e-5, 100,
                 [=](const RandomProblem& given) { return sampled_on_all_nodes(given, true, parallelism); })};
}

}  // namespace modal::detail
