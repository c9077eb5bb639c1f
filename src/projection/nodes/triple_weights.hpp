#pragma once

// The two kinds of weight that the node kernel takes. Each has
//
//   scratch_per_partner()                               doubles of scratch that `fill` needs for each partner
//   fill(worker, legs, scratch, weights)                weights(a, c) for the thirds a and partners c of `legs`

#include "core/executor.hpp"
#include "numerics/triangle_weight.hpp"
#include "projection/common/kernel_steps.hpp"

namespace modal::detail {

/// Nodes of some triples, numbered through all fields.
struct Legs {
  Index middle;
  Interval partners, thirds;
};

/// h^2 without its factors 2l + 1, for nodes that are the multipoles themselves.
class MultipoleWeights {
 public:
  MultipoleWeights(const std::vector<Index>& multipoles, const TriangleWeight& weight)
      : multipoles_(upload("Modal::Direct::multipoles", std::vector<int>(multipoles.begin(), multipoles.end()))),
        side_(upload("Modal::Direct::side", weight.side)),
        perimeter_(upload("Modal::Direct::perimeter", weight.perimeter)) {}

  static Index scratch_per_partner() { return 0; }

  template <class Worker>
  void fill(const Worker& worker, Legs legs, const Block& /*scratch*/, const Block& weights) const {
    const auto multipoles = borrow(multipoles_);
    const auto side = borrow(side_);
    const auto perimeter = borrow(perimeter_);
    worker.for_each(
        "Modal::Direct::weights", legs.thirds.size(), legs.partners.size(), KOKKOS_LAMBDA(Index a, Index c) {
          const int l1 = multipoles(legs.thirds.begin + a);
          const int l2 = multipoles(legs.middle);
          const int l3 = multipoles(legs.partners.begin + c);
          const int s = (l1 + l2 + l3) / 2;
          weights(a, c) = s < l3 ? 0 : side(s - l1) * side(s - l2) * side(s - l3) * perimeter(s);
        });
  }

 private:
  Vector<const int> multipoles_;
  Vector<const double> side_, perimeter_;
};

/// W[a, b, c] = (1 / 8 pi) \int dmu Phi_a Phi_b Phi_c, where Phi_a(mu) is a Legendre series. The factor is in Phi.
class IntegralWeights {
 public:
  /// `series` is (node, multipole in the table's order).
  IntegralWeights(const Array& series, const LegendreTable& table, const Parallelism& parallelism)
      : phi_(uninitialised("Modal::Sampled::Phi", 2 * table.values().extent(0), series.extent(0))),
        cubed_norms_(series.extent(0)) {
    const LegendreViews legendre(table);
    const ConstMatrix coefficients = share("Modal::Sampled::series", series);
    const Executor executor(parallelism);
    const Index nodes = table.values().extent(0);
    const Index parts = std::min(nodes, executor.workers());
    const Matrix cubed_norms("Modal::Sampled::cubed_norms", series.extent(0), 1);
    executor.run("Modal::Sampled::sum_series", parts, [&](const auto& worker, Index part) {
      const Interval mine = part_of({0, nodes}, part, parts);
      sum_legendre_series(worker, legendre, mine, whole(coefficients), rows_of(phi_, {2 * mine.begin, 2 * mine.end}));
    });
    add_cubed_norms(BatchWorker(0), whole(phi_), whole(cubed_norms));
    download(cubed_norms, cubed_norms_.data());
  }

  /// The integral of |Phi_a|^3 for each node.
  const std::vector<double>& cubed_norms() const { return cubed_norms_; }

  Index scratch_per_partner() const { return rows_of(phi_); }

  template <class Worker>
  void fill(const Worker& worker, Legs legs, const Block& scratch, const Block& weights) const {
    const ConstBlock phi = whole(phi_);
    worker.for_each(
        "Modal::Sampled::pairs", rows_of(phi), legs.partners.size(),
        KOKKOS_LAMBDA(Index mu, Index c) { scratch(mu, c) = phi(mu, legs.middle) * phi(mu, legs.partners.begin + c); });
    worker.gemm(Op::transposed, Op::plain, columns_of(phi, legs.thirds), scratch, 0.0, weights);
  }

 private:
  Matrix phi_;  ///< (mu, node)
  std::vector<double> cubed_norms_;
};

}  // namespace modal::detail
