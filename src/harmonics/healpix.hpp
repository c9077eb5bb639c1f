#pragma once

// Pixels and their transforms, from the HEALPix library. Maps are in RING order.

#include <array>
#include <vector>

#include "harmonics/pixelisation.hpp"

namespace modal::detail {

Index nside_of(const Pixels& map);

Pixels nested_to_ring(const Pixels& nested);

/// The map at another nside: the mean over the area of each new pixel.
Pixels regraded(Pixels map, Index nside);

/// The mean difference between neighbours, over a sample of the pixels, if these values are in that order.
double roughness(const Pixels& values, bool is_nested);

Index healpix_pixel(Index nside, double colatitude, double longitude);
std::vector<Ring> healpix_rings(Index nside);
std::unique_ptr<PixelTree> healpix_tree(Index nside);

/// What averaging over pixels multiplies the multipoles of T, and of E, by.
std::array<std::vector<double>, 2> pixel_windows(Index nside, Index lmax);

class HealpixTransform final : public MapTransform {
 public:
  HealpixTransform(Index nside, Index lmax);

  std::vector<RingPair> rings() const override;

  /// The quadrature with ring weights is good to about 1e-4 up to l = 1.5 nside.
  int usual_iterations() const override { return 2 * lmax_ > 3 * nside_ ? 3 : 0; }

  Pixels synthesise(const Multipoles& t) const override;
  std::array<Pixels, 2> synthesise(const Multipoles& e, const Multipoles& b) const override;

 private:
  Multipoles analyse_scalar(const Pixels& map, int iterations) const override;
  std::array<Multipoles, 2> analyse_spin(const Pixels& q, const Pixels& u, int iterations) const override;

  Index nside_, lmax_;
  std::vector<double> ring_weights_;
};

}  // namespace modal::detail
