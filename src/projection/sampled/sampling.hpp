#pragma once

#include <optional>
#include <vector>

#include "numerics/adaptive_grid.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// The multipoles and radii that stand in for all of a problem's.
struct Sampling {
  std::vector<Node> nodes;  ///< sorted by field
  Array cardinal;           ///< (node, l - lmin): phi_a(l), so that f(l) = sum over a of phi_a(l) f(l_a)
  std::vector<Index> radii;
  std::vector<double> radial_weights;
};

/// Makes ever finer samplings from the tables themselves. The nodes are those from which a spline reproduces a random
/// sketch of the products q_i(l) q~_i'(r, l).
///
/// Splines need more nodes than the best basis for the sketch would, but they are local. Whitening magnifies, up to
/// 10^4 times, combinations of modes that are small on the triangles, and a local error is small where they are.
class Sampler {
 public:
  explicit Sampler(const Problem& problem);

  /// Nodes that fit their sketch to `residual`, with all radii. Their spacing is at most `narrowing` times that
  /// before. None if that takes more than `most_nodes`.
  std::optional<Sampling> refine(double residual, double narrowing, Index most_nodes);

  /// Returns how far the sampling's splines are from each primordial function, relative to the function's size.
  std::vector<double> roughness(const Sampling& sampling) const;

 private:
  struct FieldGrid {
    Index first_multipole;  ///< at which the field's functions do not vanish
    AdaptiveGrid grid;
    Array apart;  ///< of its Sketch
  };

  const Problem& problem_;
  std::vector<FieldGrid> fields_;
};

}  // namespace modal::detail
