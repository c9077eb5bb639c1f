#pragma once

// Pixels, their quadrature and their transforms, from the HEALPix library. Maps are in RING order.

#include <array>
#include <vector>

#include "harmonics/pixel_transform.hpp"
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

RingQuadrature healpix_quadrature(Index nside, Index lmax);

/// Makes a transform of one sky, with B if it has spin, by the HEALPix library on the host. A lone sky has no others to
/// share the Legendre recurrence with, and takes half the time this way. `rings` are those of the quadrature.
std::unique_ptr<PixelTransform> healpix_transform(const std::vector<RingPair>& rings, Index lmax, int spin);

}  // namespace modal::detail
