#include "harmonics/pixelisation.hpp"

#include "harmonics/car.hpp"
#include "harmonics/healpix.hpp"

namespace modal::detail {

std::unique_ptr<PixelTree> pixel_tree(const Geometry& geometry) {
  return geometry.is_car() ? car_tree(geometry.car) : healpix_tree(geometry.nside);
}

std::unique_ptr<MapTransform> map_transform(const Geometry& geometry, Index lmax, const Parallelism& parallelism) {
  if (geometry.is_car()) return car_transform(geometry.car, lmax, parallelism);
  return std::make_unique<HealpixTransform>(geometry.nside, lmax);
}

}  // namespace modal::detail
