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
  const Table coefficients = as_table("Modal::Sampled::series", series);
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

/// W[a, b, c] = the integral over mu of Phi_a Phi_b Phi_c, times the three nodes' scales.
class IntegralWeights final : public TripleWeights {
 public:
  IntegralWeights(Matrix phi, const std::vector<double>& node_scales)
      : phi_(std::move(phi)), scales_(upload("Modal::Sampled::scales", node_scales)) {}

  Index scratch_per_pair() const override { return rows_of(phi_); }
  bool has_few_nodes() const override { return true; }

  void fill(const Worker& worker, const FlatPairs& pairs, const Block& scratch,
            const TableBlock& weights) const override {
    const ConstBlock phi = whole(phi_);
    const Borrowed<double> scales = borrow(scales_);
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
          const double of_pair = scales(pair.middle) * scales(pair.partner);
          for (Index a = run.begin; a < run.end; ++a) {
            const Index third = pairs.thirds.begin + a;
            weights(flat, a) *= pair.has(third) ? pair.fraction(third) * of_pair * scales(third) : 0;
          }
        });
  }

 private:
  Matrix phi_;
  Vector<const double> scales_;
};

/// The power of 2 above a size, by which it can be divided with no rounding.
double power_above(double size) { return size > 0 && std::isfinite(size) ? std::ldexp(1.0, std::ilogb(size) + 1) : 1; }

/// Moves the sizes of the functions into their scales, and those of the radii and the nodes into q~ and W, so that
/// every factor fits a float. Returns what each node's W is to be multiplied by.
std::vector<double> balance(NodeArrays& arrays, const std::vector<double>& cubed_norms) {
  const Index nodes = arrays.projected.extent(0);
  const Index radii = length(arrays.radial_weights);
  const Index functions = arrays.projected.extent(1) / radii;
  std::vector<double> factors(arrays.projected.extent(1));
  for (Index r = 0; r < radii; ++r) {
    const double root = power_above(std::cbrt(std::abs(arrays.radial_weights[r])));
    arrays.radial_weights[r] /= root * root * root;
    for (Index i = 0; i < functions; ++i) factors[r + radii * i] = root;
  }
  const auto largest = [&](Index a, Interval some) {
    double size = 0;
    for (Index n = some.begin; n < some.end; ++n) size = std::max(size, std::abs(factors[n] * arrays.projected(a, n)));
    return size;
  };
  // A function's size is that of its largest term. Leaving 2^-8 of it out lifts W further above the smallest floats.
  constexpr double lift = 256;
  for (Index i = 0; i < functions; ++i) {
    double size = 0;
    for (Index a = 0; a < nodes; ++a)
      size = std::max(size, std::cbrt(cubed_norms[a]) * largest(a, {i * radii, (i + 1) * radii}));
    arrays.primordial_scales.push_back(power_above(size) / lift);
    for (Index r = 0; r < radii; ++r) factors[r + radii * i] /= arrays.primordial_scales.back();
  }
  std::vector<double> node_scales(nodes);
  for (Index a = 0; a < nodes; ++a) {
    const double size = largest(a, {0, length(factors)});
    node_scales[a] = size > 0 ? power_above(size) : 0;
    const double inverse = 1 / power_above(size);
    for (Index n = 0; n < length(factors); ++n) arrays.projected(a, n) *= factors[n] * inverse;
  }
  for (Index i = 0; i < arrays.late.extent(0); ++i) {
    double size = 0;
    for (Index a = 0; a < nodes; ++a) size = std::max(size, std::abs(arrays.late(i, a)));
    arrays.late_scales.push_back(power_above(size));
    for (Index a = 0; a < nodes; ++a) arrays.late(i, a) /= arrays.late_scales.back();
  }
  return node_scales;
}

}  // namespace

SampledJob sampled_job(const Problem& problem, const Sampling& sampling, const LegendreTable& legendre,
                       const Parallelism& parallelism, bool is_single) {
  const Matrix phi = cardinal_series(problem, sampling, legendre, parallelism);
  std::vector<double> cubed_norms = cubed_norms_of(phi);
  NodeArrays arrays = arrays_at(problem, sampling.nodes, sampling.radii, sampling.radial_weights);
  arrays.is_single = is_single;
  const std::vector<double> node_scales = balance(arrays, cubed_norms);
  return {node_job(problem, std::move(arrays), full_rows(nodes_by_field(sampling.nodes, problem.size.fields)),
                   std::make_unique<IntegralWeights>(phi, node_scales), parallelism),
          std::move(cubed_norms)};
}

}  // namespace modal::detail
