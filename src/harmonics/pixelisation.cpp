#include "harmonics/pixelisation.hpp"

#include "harmonics/car.hpp"
#include "harmonics/healpix.hpp"

namespace modal::detail {

std::unique_ptr<PixelTree> pixel_tree(const Geometry& geometry) {
  return geometry.is_car() ? car_tree(geometry.car) : healpix_tree(geometry.nside);
}

RingQuadrature ring_quadrature(const Geometry& geometry, Index lmax) {
  return geometry.is_car() ? car_quadrature(geometry.car, lmax) : healpix_quadrature(geometry.nside, lmax);
}

}  // namespace modal::detail
