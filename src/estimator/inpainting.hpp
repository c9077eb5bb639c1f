#pragma once

#include <array>
#include <vector>

#include "harmonics/healpix.hpp"

namespace modal::detail {

/// Whether each pixel, in RING order, is observed.
using Mask = std::vector<bool>;

/// Fills the masked pixels by diffusion: each becomes the mean of the four that share a side with it. That is Laplace's
/// equation, which conjugate gradients solve with a multigrid cycle on HEALPix's own hierarchy.
class Inpainter {
 public:
  /// Some pixel is observed.
  Inpainter(const Mask& mask, Index nside);

  /// Sets the masked pixels to NaN.
  void blank(Pixels& map) const;

  /// The residual ends at `tolerance` of where it starts, in the norm of the energy. Returns the number of iterations.
  int fill(Pixels& map, double tolerance = 1e-3);

 private:
  using Values = std::vector<float>;

  /// The masked pixels at one nside, in NESTED order. Vectors of values end with one more entry, a 0, at which the
  /// observed neighbours point.
  struct Level {
    std::vector<std::array<int, 4>> neighbours;
    std::vector<std::array<float, 4>> weights;  ///< of the neighbours; empty on the finest level, where they are 1
    Values diagonal;                            ///< empty on the finest level, where it is 4
    std::vector<int> parent;
    std::vector<int> first_child;  ///< with one more entry
    Values right_side, solution, work;

    Index size() const { return length(neighbours); }
    template <class Visit>
    double for_each_row(const Values& x, const Visit& visit) const;
  };

  static Level coarsened(Level& fine, std::vector<int>& pixels);
  void cycle(std::size_t depth);

  std::vector<Level> levels_;
  std::vector<int> ring_numbers_;            ///< of the masked pixels
  std::vector<std::array<int, 2>> borders_;  ///< a masked pixel's place, and the RING number of an observed neighbour
  Values sum_, direction_;
};

}  // namespace modal::detail
