#pragma once

#include <optional>
#include <vector>

#include "numerics/greedy_selection.hpp"
#include "projection/problem.hpp"

namespace modal::detail {

/// The multipoles and radii that stand in for all of a problem's.
struct Sampling {
  std::vector<Index> multipoles;  ///< the nodes of the first field, then as many of the second
  Array cardinal;                 ///< (node, l - lmin): phi_a(l), so that f(l) = sum over a of phi_a(l) f(l_a)
  std::vector<Index> radii;
  std::vector<double> radial_weights;
};

/// Makes ever finer samplings from the tables themselves. The nodes and cardinal functions are those that best
/// interpolate a random sketch of the products q_i(l) q~_i'(r, l). The radii and their weights are those that best
/// integrate a sample of the projected modes.
class Sampler {
 public:
  explicit Sampler(const Problem& problem);

  /// A sampling that fits the sketches to `residual`, with clearly more nodes and radii than the one before, as far
  /// as the tables have anything left to fit. None if that takes more than `most_nodes`.
  std::optional<Sampling> refine(double residual, Index most_nodes);

 private:
  bool grow_nodes(double residual, Index most_nodes);
  void sketch_fields(Index features);
  void choose_radii(double residual, Sampling& sampling);

  struct FieldSelection {
    GreedySelection selection;
    std::vector<double> scales;  ///< of each multipole's row in the sketch
  };

  const Problem& problem_;
  Index features_ = 0;
  Index nodes_ = 0;
  std::vector<FieldSelection> fields_;
  std::optional<GreedySelection> radii_;
};

}  // namespace modal::detail
