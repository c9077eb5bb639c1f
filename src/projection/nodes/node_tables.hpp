#pragma once

#include <algorithm>
#include <vector>

#include "projection/common/kernel_steps.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// The functions at the nodes, and the weights of the radii.
struct NodeArrays {
  Array late;       ///< (i, node)
  Array projected;  ///< (node, r + radii i')
  std::vector<double> radial_weights;

  /// What the late and the primordial functions were divided by; empty if they were not.
  std::vector<double> late_scales{}, primordial_scales{};

  /// Whether the steps from W to V are in single precision. All their factors must then be scaled to about 1.
  bool is_single = false;
};

/// What the steps in one precision take.
template <class Real>
struct NodeFactors {
  /// A smaller entry of A counts as 0, so that no product is denormal.
  static constexpr double least_of_a = std::is_same_v<Real, float> ? 1e-12 : 0;

  TableOf<const Real> projected;
  Vector<const Real> radial_weights;
};

inline NodeFactors<float> single_factors(const NodeArrays& arrays) {
  if (!arrays.is_single) return {};
  std::vector<float> projected(arrays.projected.size());
  std::transform(arrays.projected.data(), arrays.projected.data() + projected.size(), projected.begin(),
                 [](double value) { return static_cast<float>(std::abs(value) > 1e-8 ? value : 0); });
  return {
      upload_table("Modal::Nodes::projected", projected.data(), arrays.projected.extent(0), arrays.projected.extent(1)),
      upload("Modal::Nodes::radial_weights",
             std::vector<float>(arrays.radial_weights.begin(), arrays.radial_weights.end()))};
}

inline NodeArrays arrays_at(const Problem& problem, const std::vector<Node>& nodes, const std::vector<Index>& radii,
                            std::vector<double> radial_weights) {
  const Index functions = problem.size.late_functions;
  Array late({functions, length(nodes)});
  for (Index i = 0; i < functions; ++i) {
    for (Index a = 0; a < length(nodes); ++a) late(i, a) = problem.late(nodes[a].field * functions + i, nodes[a].l);
  }
  return {std::move(late), gather_projected(problem, nodes, radii), std::move(radial_weights)};
}

/// The NodeArrays in the execution space, with the primordial modes.
struct NodeTables : Pinned {
  NodeTables(const Problem& problem, NodeArrays given)
      : arrays(std::move(given)),
        size(with_radii(problem.size, length(arrays.radial_weights))),
        modes(problem.primordial_modes),
        late(as_table("Modal::Nodes::late", arrays.late)),
        by_precision{{as_table("Modal::Nodes::projected", arrays.projected),
                      upload("Modal::Nodes::radial_weights", arrays.radial_weights)},
                     single_factors(arrays)},
        expansion(expand_in_pairs(modes)) {}

  Index p() const { return size.late_functions; }

  template <class Real>
  const NodeFactors<Real>& factors() const {
    return std::get<NodeFactors<Real>>(by_precision);
  }

  // The values that each pair has of these matrices.
  Index s_size() const { return p() * size.primordial_functions * size.radii; }
  Index x_size() const { return size.primordial_pairs * size.radii; }
  Index v_size() const { return size.primordial_pairs * size.primordial_functions * p(); }
  Index u_size() const { return p() * size.primordial_modes; }

  NodeArrays arrays;
  ProblemSize size;
  std::vector<Mode> modes;
  Table late;
  std::pair<NodeFactors<double>, NodeFactors<float>> by_precision;
  PairViews expansion;
};

/// The primordial modes in tiles, which the reduction takes one at a time. In U and Y, the mode w + width * tile and
/// the late function k have the row w + width * (k + functions * tile).
struct ModeTiles {
  ModeTiles(const ProblemSize& size, Index widest)
      : width(std::clamp<Index>(widest, 1, size.primordial_modes)),
        count(ceil_div(size.primordial_modes, width)),
        modes(size.primordial_modes),
        functions(size.late_functions) {}

  Index rows() const { return width * functions * count; }

  /// The last tile is filled up with the last mode.
  KOKKOS_INLINE_FUNCTION Index mode(Index w, Index tile) const { return smaller(w + width * tile, modes - 1); }

  /// What a row of U stands for: a primordial mode, and a late function.
  struct Row {
    Index mode, function;
  };
  KOKKOS_INLINE_FUNCTION Row row(Index n) const {
    return {mode(n % width, n / (width * functions)), n / width % functions};
  }

  Index width, count, modes, functions;
};

}  // namespace modal::detail
