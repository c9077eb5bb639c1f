#pragma once

// How the node kernel's tables are laid out, and how much of them it takes at once.

#include <algorithm>
#include <vector>

#include "basis/modes.hpp"
#include "core/executor.hpp"
#include "projection/common/problem.hpp"
#include "projection/nodes/node_steps.hpp"

namespace modal::detail {

/// The functions at the nodes.
struct NodeTables {
  Array late;       ///< (i, node)
  Array projected;  ///< (node, i' * radii + r)
  std::vector<double> radial_weights;
};

inline NodeTables tables_at(const Problem& problem, const std::vector<Node>& nodes, const std::vector<Index>& radii,
                            std::vector<double> radial_weights) {
  const Index functions = problem.size.late_functions;
  Array late({functions, length(nodes)});
  for (Index i = 0; i < functions; ++i) {
    for (Index a = 0; a < length(nodes); ++a) late(i, a) = problem.late(nodes[a].field * functions + i, nodes[a].l);
  }
  return {std::move(late), gather_projected(problem, nodes, radii), std::move(radial_weights)};
}

/// For each assignment of fields to the middle, the partners and the thirds, each late mode and each of its orderings,
/// the column of Z; -1 if its functions are not of those fields.
inline std::vector<int> ordering_columns(const Problem& problem) {
  const Index fields = problem.size.fields;
  const Index p = problem.size.late_functions;
  std::vector<int> columns;
  for (Index assignment = 0; assignment < fields * fields * fields; ++assignment) {
    for (const Mode& mode : problem.late_modes) {
      for (const auto& order : orderings) {
        const Index i = mode[order[0]];
        const Index j = mode[order[1]];
        const Index k = mode[order[2]];
        const bool fits = std::array<Index, 3>{i / p, j / p, k / p} == assigned_fields(assignment, fields);
        columns.push_back(fits ? static_cast<int>(k % p + p * (i % p + p * (j % p))) : -1);
      }
    }
  }
  return columns;
}

/// How much is done at once. A team's blocks stay near its cache; a device's are as large as memory allows.
struct Blocking {
  Index piece_pairs;  ///< that a worker takes at a time
  Index block_pairs;  ///< in one product over the thirds
  Index batch_pairs;  ///< in one batch of products over the radii; a device's spans the pieces of a step
  Index pieces;       ///< between two reductions
  ModeTiles tiles;
  Index useful_workers;
};

inline Blocking choose_blocking(const ProblemSize& size, const Parallelism& parallelism) {
  const Index p = size.late_functions;
  const Index budget = buffer_budget(parallelism);
  const Index u_per_pair = p * size.primordial_modes;
  const Index s_per_pair = p * size.primordial_functions * size.radii;
  const Index v_per_pair = size.primordial_pairs * (size.radii + p * size.primordial_functions);
  const auto tiles = [&](Index widest) {
    const Index width = std::clamp<Index>(widest, 1, size.primordial_modes);
    return ModeTiles{width, ceil_div(size.primordial_modes, width), size.primordial_modes, p};
  };
  const Index most_pieces = std::max<Index>(budget / (3 * p * u_per_pair), 1);
  if (!Executor::takes_teams(parallelism)) {
    const Index pairs = std::clamp<Index>(budget / (3 * (u_per_pair + s_per_pair + v_per_pair)), 1, 1024);
    return {pairs, pairs, pairs, std::min<Index>(most_pieces, 64), tiles(budget / (3 * p * p * p)), 1};
  }
  const Index piece_pairs = std::clamp<Index>(budget / (6 * u_per_pair), 1, 64);
  const Index block_pairs = std::min(piece_pairs, std::max<Index>(192 / p, 4));
  const Index workers = std::min(most_pieces, budget / (2 * (piece_pairs * u_per_pair + block_pairs * s_per_pair)));
  // Enough pieces that the last one of a round idles few threads; fewer where each is large.
  const Index per_thread = std::clamp<Index>((Index{8} << 20) / (p * u_per_pair), 6, 16);
  const Index pieces = std::min(most_pieces, per_thread * host_threads());
  // Without a long radial sum a pair is too little work for a call of its own.
  const Index batch_pairs = size.radii * size.primordial_pairs < 1024 ? block_pairs : 1;
  return {piece_pairs, block_pairs, batch_pairs, pieces, tiles(32), workers};
}

}  // namespace modal::detail
