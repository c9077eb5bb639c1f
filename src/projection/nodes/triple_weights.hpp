#pragma once

#include "core/worker.hpp"
#include "projection/nodes/flat_pairs.hpp"

namespace modal::detail {

/// What tells the direct method from the sampled one: the weight W of each triple of nodes.
class TripleWeights {
 public:
  virtual ~TripleWeights() = default;

  /// The doubles of scratch that `fill` needs for each pair.
  virtual Index scratch_per_pair() const = 0;

  /// Whether the nodes are so few that the projected functions of all stay in a core's cache.
  virtual bool has_few_nodes() const = 0;

  /// weights(pair, third - pairs.thirds.begin) = W times the triple's fraction of the orderings, or 0 where the pair
  /// lacks that third. `scratch` has a column for each pair.
  virtual void fill(const Worker& worker, const FlatPairs& pairs, const Block& scratch,
                    const TableBlock& weights) const = 0;
};

}  // namespace modal::detail
