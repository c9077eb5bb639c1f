#include "readers/car_image.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include "core/backend.hpp"
#include "core/limits.hpp"
#include "core/memory.hpp"
#include "core/refuse.hpp"

namespace modal::detail {
namespace {

constexpr double degree = pi / 180;

/// A header gives the step to few digits.
double snapped(double steps) { return std::abs(steps - std::round(steps)) < 0.01 ? std::round(steps) : steps; }

}  // namespace

CarImage::CarImage(ImageAxes axes) : axes_(std::move(axes)) {
  const double points = snapped(360 / std::abs(axes_.steps[0]));
  const double steps = snapped(180 / std::abs(axes_.steps[1]));
  if (!(points >= 4 && steps >= 2 && points * steps <= limits::car_pixels)) {
    refuse("has the steps {:g} and {:g} degrees, which do not make 8 to {} pixels of the sphere", axes_.steps[0],
           axes_.steps[1], limits::car_pixels);
  }
  if (std::fmod(points, 2) != 0)
    refuse("its step in longitude goes {:.8g} times into a circle, which is no even number; reproject it", points);
  CarGrid& grid = geometry_.car;
  grid = {axes_.sizes[1], std::lround(points), 0, pi / steps};
  if (axes_.sizes[0] > grid.points + 1)
    refuse("has {} columns, but a circle holds only {}", axes_.sizes[0], grid.points);
  const double north = std::max(axes_.at(1, 0), axes_.at(1, grid.rows - 1));
  grid.first_colatitude = snapped(2 * (90 - north) * degree / grid.step) / 2 * grid.step;
  if (!(grid.first_colatitude >= 0 && grid.colatitude(grid.rows - 1) < pi + 0.01 * grid.step))
    refuse("its rows run from {:g} to {:g} degrees, beyond a pole", axes_.at(1, 0), axes_.at(1, grid.rows - 1));
  const double start = snapped(2 * std::remainder(axes_.at(0, 0), 360) * points / 360) / 2;
  if (!std::isfinite(start)) refuse("its first column has no finite longitude");
  first_point_ = std::lround(std::floor(start));
  grid.first_longitude = 2 * pi * (start - std::floor(start)) / points;
}

CarImage CarImage::belt(double arcmin, double lowest, double highest) {
  const Index steps = std::lround(10800 / arcmin);
  const double step = 180 / static_cast<double>(steps);
  const Index first = std::lround((lowest + 90) / step);
  const Index rows = std::max<Index>(std::lround((highest + 90) / step) - first, 1);
  return CarImage({{2 * steps, rows},
                   {"RA---CAR", "DEC--CAR"},
                   {step / 2, 0},
                   {static_cast<double>(steps) + 0.5, static_cast<double>(steps + 1) / 2 - static_cast<double>(first)},
                   {-step, step}});
}

std::string CarImage::coordinates() const {
  return axes_.types[0][0] == 'R' ? "equatorial" : axes_.types[0][0] == 'G' ? "galactic" : "ecliptic";
}

template <class Visit>
void CarImage::for_each_pixel(const Visit& visit) const {
  const CarGrid& grid = geometry_.car;
  const Index east = axes_.steps[0] > 0 ? 1 : grid.points - 1;
  for_each_on_host("Modal::CarImage::rows", grid.rows, [&](Index row) {
    const Index ring = axes_.steps[1] > 0 ? grid.rows - 1 - row : row;
    Index point = (first_point_ + grid.points) % grid.points;
    for (Index column = 0; column < axes_.sizes[0]; ++column) {
      visit(row * axes_.sizes[0] + column, ring * grid.points + point);
      point += point + east < grid.points ? east : east - grid.points;
    }
  });
}

Pixels CarImage::to_rings(const std::vector<double>& plane) const {
  Pixels rings = large_vector<double>(geometry_.pixels());
  std::fill(rings.begin(), rings.end(), std::numeric_limits<double>::quiet_NaN());
  for_each_pixel([&](Index place, Index pixel) { rings[pixel] = plane[place]; });
  return rings;
}

std::vector<float> CarImage::to_plane(const Pixels& rings, double factor) const {
  std::vector<float> plane(axes_.sizes[0] * axes_.sizes[1]);
  if (!rings.empty())
    for_each_pixel([&](Index place, Index pixel) { plane[place] = static_cast<float>(factor * rings[pixel]); });
  return plane;
}

std::string CarImage::describe_pixel(const Geometry& geometry, Index pixel) {
  if (!geometry.is_car()) return fmt::format("pixel {} in RING order", pixel);
  const CarGrid& grid = geometry.car;
  return fmt::format(
      "the pixel at ({:.3f}, {:.3f}) degrees",
      grid.first_longitude / degree + 360 * static_cast<double>(pixel % grid.points) / static_cast<double>(grid.points),
      90 - grid.colatitude(pixel / grid.points) / degree);
}

}  // namespace modal::detail
