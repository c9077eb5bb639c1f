#pragma once

// Pixels and their transforms, from the HEALPix library. Maps are in RING order.

#include <array>
#include <optional>
#include <vector>

#include "harmonics/rings.hpp"

namespace modal::detail {

using Pixels = std::vector<double>;

constexpr Index pixel_count(Index nside) { return 12 * nside * nside; }
Index nside_of(const Pixels& map);

Pixels nested_to_ring(const Pixels& nested);

/// The map at another nside: the mean over the area of each new pixel.
Pixels regraded(Pixels map, Index nside);

/// The mean difference between neighbours, over a sample of the pixels, if these values are in that order.
double roughness(const Pixels& values, bool is_nested);

/// The map at the centres of a grid in latitude, from the north, and longitude, from 180 degrees down to -180.
Array sample_on_grid(const Pixels& map, Index latitudes);

/// What averaging over pixels multiplies the multipoles of T, and of E, by.
std::array<std::vector<double>, 2> pixel_windows(Index nside, Index lmax);

/// Subtracts the monopole and dipole that fit the pixels which are not NaN.
void remove_monopole_and_dipole(Pixels& map);

/// The same for maps that lie one after the other, on the observed pixels. An empty mask means all.
void remove_monopole_and_dipole(float* maps, Index count, Index nside, const std::vector<bool>& is_observed);

/// The pixels in NESTED order, in which four make their parent. Where nside is no power of 2, each face is padded to
/// the next one.
class NestedPixels {
 public:
  explicit NestedPixels(Index nside);

  /// That power of 2.
  Index side() const { return side_; }

  /// The RING numbers of a run of pixels; -1 for padding.
  void ring_numbers(Interval pixels, int* numbers) const;

  /// The four pixels that share a side with each of these.
  void neighbours(const int* pixels, Index count, std::array<int, 4>* found) const;

 private:
  Index nside_, side_ = 1;
};

class HealpixTransform {
 public:
  HealpixTransform(Index nside, Index lmax);

  Index nside() const { return nside_; }

  /// With the weights of the quadrature.
  std::vector<RingPair> rings() const;

  /// The quadrature with ring weights is good to about 1e-4 up to l = 1.5 nside. Beyond, it is iterated.
  int usual_iterations() const { return 2 * lmax_ > 3 * nside_ ? 3 : 0; }

  Pixels synthesise(const Multipoles& t) const;

  /// Q and U in HEALPix's convention.
  std::array<Pixels, 2> synthesise(const Multipoles& e, const Multipoles& b) const;

  Multipoles analyse(const Pixels& map, std::optional<int> iterations = {}) const;

  /// E and B
  std::array<Multipoles, 2> analyse(const Pixels& q, const Pixels& u, std::optional<int> iterations = {}) const;

 private:
  Index nside_, lmax_;
  std::vector<double> ring_weights_;
};

}  // namespace modal::detail
