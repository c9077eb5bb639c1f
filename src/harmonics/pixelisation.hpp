#pragma once

// What each kind of pixels has its own form of.

#include <array>
#include <memory>
#include <optional>
#include "harmonics/geometry.hpp"
#include "harmonics/pixel_transform.hpp"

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

/// Between one sky's multipoles and its maps on a geometry.
class MapTransform {
 public:
  virtual ~MapTransform() = default;

  /// With the weights of the quadrature.
  virtual std::vector<RingPair> rings() const = 0;

  /// The same for a PixelTransform. It is made once.
  std::shared_ptr<const RingGrid> grid() const { return grid_ ? grid_ : grid_ = make_grid(rings()); }

  /// Where the quadrature alone is not good enough, what it misses is analysed this many times more.
  virtual int usual_iterations() const = 0;

  virtual Pixels synthesise(const Multipoles& t) const = 0;

  /// Q and U in HEALPix's convention.
  virtual std::array<Pixels, 2> synthesise(const Multipoles& e, const Multipoles& b) const = 0;

  Multipoles analyse(const Pixels& map, std::optional<int> iterations = {}) const {
    return analyse_scalar(map, iterations.value_or(usual_iterations()));
  }

  /// E and B
  std::array<Multipoles, 2> analyse(const Pixels& q, const Pixels& u, std::optional<int> iterations = {}) const {
    return analyse_spin(q, u, iterations.value_or(usual_iterations()));
  }

 private:
  virtual Multipoles analyse_scalar(const Pixels& map, int iterations) const = 0;
  virtual std::array<Multipoles, 2> analyse_spin(const Pixels& q, const Pixels& u, int iterations) const = 0;

  mutable std::shared_ptr<const RingGrid> grid_;
};

std::unique_ptr<MapTransform> map_transform(const Geometry& geometry, Index lmax, const Parallelism& parallelism);

}  // namespace modal::detail
