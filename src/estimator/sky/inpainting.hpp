#pragma once

#include <array>
#include <memory>
#include <vector>

#include "harmonics/geometry.hpp"

namespace modal::detail {

/// Fills the masked pixels by diffusion: each becomes the mean of the four that share a side with it. That is Laplace's
/// equation, which conjugate gradients solve with a multigrid cycle on the pixels' tree. Beyond a belt's edges the map
/// is 0.
class Inpainter {
 public:
  /// The mask must leave at least one pixel observed.
  Inpainter(const Mask& mask, const Geometry& geometry);

  /// Fills maps that lie one after the other, several in each pass over the neighbours. Each stops by itself once its
  /// residual is `tolerance` of the first, so it does not depend on the others. Returns the most iterations of any.
  int fill(float* maps, Index count, Index pixels, double tolerance = 1e-3);

  /// Takes the masked values s to one cycle's solution of -Laplacian x = s, plus kept s / factors. That is symmetric.
  void spread(float* maps, Index count, Index pixels, float kept, const float* factors);

  /// Frees the vectors that are kept from one call to the next.
  void shrink() { of_several_.reset(); }

 private:
  /// The masked pixels at one resolution, in the tree's order. Observed neighbours have the number size().
  struct Level {
    std::vector<std::array<int, 4>> neighbours;
    std::vector<std::array<float, 4>> weights;  ///< of the neighbours; empty on the finest level, where they are 1
    std::vector<float> diagonal;                ///< empty on the finest level, where it is 4
    std::vector<int> parent;
    std::vector<int> first_child;  ///< with one more entry

    Index size() const { return length(neighbours); }
  };

  /// The vectors and the iteration for this many maps side by side.
  template <int Lanes>
  class Solver;

  static Level coarsened(Level& fine, std::vector<int>& pixels);

  std::vector<Level> levels_;
  std::vector<int> ring_numbers_;            ///< of the masked pixels
  std::vector<std::array<int, 2>> borders_;  ///< a masked pixel's place, and the number of an observed neighbour
  std::shared_ptr<Solver<4>> of_several_;    ///< kept from one call to the next
};

}  // namespace modal::detail
