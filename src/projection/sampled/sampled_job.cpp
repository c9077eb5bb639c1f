#include "projection/sampled/sampled_job.hpp"

#include <cmath>

#include "core/executor.hpp"
#include "projection/nodes/node_kernel.hpp"

namespace modal::detail {
namespace {

/// Phi_a(mu) = sum over l of (2l + 1) m(l) phi_a(l) P_l(mu) / (8 pi)^(1/3), as (mu, node).
Matrix cardinal_series(const Problem& problem, const Sampling& sampling, const LegendreTable& table,
                       const Parallelism& parallelism) {
  const std::vector<Index> multipoles = table.order().multipoles();
  const double scale = 1 / std::cbrt(8 * pi);
  Array series(sampling.cardinal.shape());
  for (Index a = 0; a < series.extent(0); ++a) {
    for (Index n = 0; n < length(multipoles); ++n) {
      const Index l = multipoles[n];
      series(a, n) = scale * static_cast<double>(2 * l + 1) * problem.leg_weight(sampling.nodes[a].field, l) *
                     sampling.cardinal(a, l - problem.size.lmin);
    }
  }
  const LegendreViews legendre(table);
  const Table coefficients = share("Modal::Sampled::series", series);
  const Executor executor(parallelism);
  const Index nodes = table.values().extent(0);
  const Index parts = std::min(nodes, executor.workers());
  Matrix phi = uninitialised("Modal::Sampled::Phi", 2 * nodes, series.extent(0));
  executor.run("Modal::Sampled::sum_series", parts, [&](const Worker& worker, Index part) {
    const Interval mine = part_of({0, nodes}, part, parts);
    sum_legendre_series(worker, legendre, mine, whole(coefficients), rows_of(phi, scaled(mine, 2)));
  });
  Kokkos::fence();
  return phi;
}

std::vector<double> cubed_norms_of(const Matrix& phi) {
  const Matrix sums("Modal::Sampled::cubed_norms", columns_of(phi), 1);
  add_cubed_norms(Worker(), whole(phi), whole(sums));
  std::vector<double> norms(sums.size());
  download(sums, norms.data());
  return norms;
}

/// W[a, b, c] = the integral over mu of Phi_a Phi_b Phi_c.
class IntegralWeights final : public TripleWeights {
 public:
  explicit IntegralWeights(Matrix phi) : phi_(std::move(phi)) {}

  Index scratch_per_pair() const override { return rows_of(phi_); }
  bool has_few_nodes() const override { return true; }

  void fill(const Worker& worker, const FlatPairs& pairs, const Block& scratch,
            const TableBlock& weights) const override {
    const ConstBlock phi = whole(phi_);
    worker.for_each_run(
        "Modal::Sampled::pairs", rows_of(phi), pairs.count, KOKKOS_LAMBDA(Interval run, Index flat) {
          const Pair pair = pairs(flat);
          MODAL_SIMD
          for (Index mu = run.begin; mu < run.end; ++mu)
            scratch(mu, flat) = phi(mu, pair.middle) * phi(mu, pair.partner);
        });
    worker.gemm(Op::transposed, Op::plain, scratch, columns_of(phi, pairs.thirds), 0.0, weights);
    worker.for_table(
        "Modal::Sampled::orderings", pairs.count, pairs.thirds.size(), KOKKOS_LAMBDA(Index flat, Interval run) {
          const Pair pair = pairs(flat);
          for (Index a = run.begin; a < run.end; ++a) {
            const Index third = pairs.thirds.begin + a;
            weights(flat, a) *= pair.has(third) ? pair.share(third) : 0;
          }
        });
  }

 private:
  Matrix phi_;
};

}  // namespace

SampledJob sampled_job(const Problem& problem, const Sampling& sampling, const LegendreTable& legendre,
                       const Parallelism& parallelism) {
  const Matrix phi = cardinal_series(problem, sampling, legendre, parallelism);
  return {node_job(problem, arrays_at(problem, sampling.nodes, sampling.radii, sampling.radial_weights),
                   full_rows(nodes_by_field(sampling.nodes, problem.size.fields)),
                   std::make_unique<IntegralWeights>(phi), parallelism),
          cubed_norms_of(phi)};
}

}  // namespace modal::detail
