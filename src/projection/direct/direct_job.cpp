#include "projection/direct/direct_job.hpp"

#include "numerics/linear_algebra.hpp"
#include "numerics/triangle_weight.hpp"
#include "projection/nodes/node_kernel.hpp"

namespace modal::detail {
namespace {

/// h^2 without its factors 2l + 1.
class MultipoleWeights final : public TripleWeights {
 public:
  MultipoleWeights(const std::vector<int>& multipoles, const TriangleWeight& weight)
      : multipoles_(upload("Modal::Direct::multipoles", multipoles)),
        side_(upload("Modal::Direct::side", weight.side)),
        perimeter_(upload("Modal::Direct::perimeter", weight.perimeter)) {}

  Index scratch_per_pair() const override { return 0; }
  bool has_few_nodes() const override { return false; }

  void fill(const Worker& worker, const FlatPairs& pairs, const Block& /*scratch*/,
            const TableBlock& weights) const override {
    const auto multipoles = borrow(multipoles_);
    const auto side = borrow(side_);
    const auto perimeter = borrow(perimeter_);
    worker.for_table(
        "Modal::Direct::weights", pairs.count, pairs.thirds.size(), KOKKOS_LAMBDA(Index flat, Interval run) {
          const Pair pair = pairs(flat);
          const int l2 = multipoles(pair.middle);
          const int l3 = multipoles(pair.partner);
          for (Index a = run.begin; a < run.end; ++a) {
            const Index third = pairs.thirds.begin + a;
            const int l1 = multipoles(third);
            const int s = (l1 + l2 + l3) / 2;
            weights(flat, a) =
                pair.has(third) ? pair.fraction(third) * side(s - l1) * side(s - l2) * side(s - l3) * perimeter(s) : 0;
          }
        });
  }

 private:
  Vector<const int> multipoles_;
  Vector<const double> side_, perimeter_;
};

}  // namespace

std::unique_ptr<Job> direct_job(const Problem& problem, bool gosper, const Parallelism& parallelism) {
  const ParityOrder order{problem.size.lmin, problem.size.lmax};
  const std::vector<Node> nodes = for_each_field(order.multipoles(), problem.size.fields);
  NodeArrays arrays = arrays_at(problem, nodes, first_indices(problem.size.radii), problem.radial_weights);
  std::vector<int> multipoles;
  for (Index a = 0; a < length(nodes); ++a) {
    const auto [field, l] = nodes[a];
    const double factor = static_cast<double>(2 * l + 1) * problem.leg_weight(field, l);
    for (Index i = 0; i < arrays.late.extent(0); ++i) arrays.late(i, a) *= factor;
    multipoles.push_back(static_cast<int>(l));
  }
  return node_job(problem, std::move(arrays), triangle_rows(order, problem.size.fields, problem.most_l1),
                  std::make_unique<MultipoleWeights>(multipoles, TriangleWeight(order.lmax, gosper)), parallelism);
}

}  // namespace modal::detail
