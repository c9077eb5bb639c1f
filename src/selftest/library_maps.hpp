#pragma once

// What the kernels of maps are checked against: the same steps on HEALPix's pixels, by its own transforms.

#include <cstdint>
#include <vector>

#include "harmonics/healpix.hpp"
#include "harmonics/pixel_transform.hpp"

namespace modal::detail {

using Multipoles = std::vector<std::complex<double>>;

/// The transforms of the HEALPix library, in double precision. Analysis uses the ring weights, and does not iterate.
class HealpixTransform {
 public:
  HealpixTransform(Index nside, Index lmax);

  Pixels synthesise(const Multipoles& t) const;
  std::array<Pixels, 2> synthesise(const Multipoles& e, const Multipoles& b) const;
  Multipoles analyse(const Pixels& map) const;
  std::array<Multipoles, 2> analyse(const Pixels& q, const Pixels& u) const;

 private:
  Index pixels_, lmax_;
  std::vector<double> ring_weights_;
};

WhitenedSky random_sky(Index fields, MultipoleOrder order, std::uint32_t number);

/// The sky through each filter.
std::vector<Pixels> library_maps(const HealpixTransform& transform, const Filters& filters, const WhitenedSky& sky);

Pixels product(const Pixels& a, const Pixels& b);

/// Over the sphere. The transform's lmax is 0.
double integral(const HealpixTransform& monopole, const Pixels& map);

/// Of synthesis, the worst pixel's over the map's rms; of analysis, the relative rms.
struct PixelErrors {
  double synthesis = 0, analysis = 0;
};

PixelErrors compare_with_library(const PixelTransform::Size& size, Index nside, const Parallelism& parallelism);

}  // namespace modal::detail
