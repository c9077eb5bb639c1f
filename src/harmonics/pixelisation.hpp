#pragma once

// What each kind of pixels has its own form of.

#include <array>
#include <memory>
#include "harmonics/geometry.hpp"
#include "harmonics/rings.hpp"

namespace modal::detail {

/// Pixels in an order in which four make their parent. Some places are padding.
class PixelTree {
 public:
  virtual ~PixelTree() = default;

  /// The places, and the side of the squares that they fall into: a power of 2.
  virtual Index size() const = 0;
  virtual Index side() const = 0;

  /// The numbers in a map of a run of places; -1 for padding.
  virtual void ring_numbers(Interval places, int* numbers) const = 0;

  /// The four places that share a side with each of these; -1 beyond the edge of a belt.
  virtual void neighbours(const int* places, Index count, std::array<int, 4>* found) const = 0;
};

std::unique_ptr<PixelTree> pixel_tree(const Geometry& geometry);

/// How the maps of a geometry are integrated over the sphere.
struct RingQuadrature {
  std::vector<RingPair> rings;  ///< with their weights
  int iterations = 0;           ///< where the weights are not good enough, what they miss is analysed this many times
};

RingQuadrature ring_quadrature(const Geometry& geometry, Index lmax);

/// Returns the pixel windows of T and of E. That of CAR pixels is its mean over the directions and the belt.
std::array<std::vector<double>, 2> isotropic_windows(const Geometry& geometry, Index lmax);

// Plate carree pixels. Beyond the belt a map counts as 0.

std::unique_ptr<PixelTree> car_tree(const CarGrid& grid);
RingQuadrature car_quadrature(const CarGrid& belt, Index lmax);

}  // namespace modal::detail
