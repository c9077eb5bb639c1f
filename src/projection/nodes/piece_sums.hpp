#pragma once

// The node kernel's steps from the weights W to the sum Y over a piece's partners, in their two orders.

#include <memory>
#include <vector>

#include "core/executor.hpp"
#include "projection/nodes/node_tables.hpp"
#include "projection/nodes/triple_weights.hpp"

namespace modal::detail {

/// How much is done between two reductions.
struct Round {
  Index pieces, pairs;
  Index piece_pairs;  ///< in one piece
  ModeTiles tiles;
};

class PieceSums {
 public:
  virtual ~PieceSums() = default;

  virtual const Round& round() const = 0;
  virtual const Executor& executor() const = 0;

  /// Fills a column of `y` and of `middles` for each piece, in an order of its own:
  ///   Y[row of U + rows j] = sum over the piece's partners c of U[k, n'; c] q_j(c),   middles[i] = q_i(b).
  virtual void sum(std::vector<Piece> pieces, const Block& y, const Block& middles) const = 0;
};

// The tables and the weights must outlive these.

/// A team of host threads takes each piece through all steps, in blocks that stay in its cache.
std::unique_ptr<PieceSums> sums_by_teams(const NodeTables& tables, const TripleWeights& weights, const PairSpace& space,
                                         const Parallelism& parallelism);

/// Each step is one launch over a flat range, which has as many pairs as the memory holds.
std::unique_ptr<PieceSums> sums_by_batches(const NodeTables& tables, const TripleWeights& weights,
                                           const PairSpace& space, const Parallelism& parallelism);

}  // namespace modal::detail
