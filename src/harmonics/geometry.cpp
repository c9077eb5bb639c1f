#include "harmonics/geometry.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <numeric>
#include "core/memory.hpp"
#include "harmonics/car_window.hpp"
#include "harmonics/healpix.hpp"

namespace modal::detail {
namespace {

bool is_whole(double steps) { return std::abs(steps - std::round(steps)) < 0.01; }

double rows_between(const CarGrid& from, const CarGrid& to) {
  return (to.first_colatitude - from.first_colatitude) / from.step;
}

}  // namespace

Index Geometry::highest_multipole() const {
  return is_car() ? std::min(std::lround(pi / car.step) - 2, car.points / 2 - 1) : 3 * nside - 1;
}

std::string Geometry::describe() const {
  if (!is_car()) return empty() ? "multipoles" : fmt::format("nside {}", nside);
  return fmt::format("CAR pixels of {:.4g} arcmin at declinations {:.5g} to {:.5g}", car.step * 10800 / pi,
                     90 - car.colatitude(car.rows - 1) * 180 / pi, 90 - car.first_colatitude * 180 / pi);
}

bool Geometry::matches(const Geometry& other) const {
  if (!is_car() || !other.is_car()) return is_car() == other.is_car();
  const double turned = (car.first_longitude - other.car.first_longitude) * static_cast<double>(car.points) / (2 * pi);
  return car.points == other.car.points && std::abs(car.step / other.car.step - 1) < 1e-6 &&
         is_whole(rows_between(car, other.car)) && std::abs(turned) < 0.01;
}

bool Geometry::operator==(const Geometry& other) const {
  return nside == other.nside && car.rows == other.car.rows && matches(other) &&
         (!is_car() || std::lround(rows_between(car, other.car)) == 0);
}

std::vector<Ring> rings_of(const Geometry& geometry) {
  if (!geometry.is_car()) return healpix_rings(geometry.nside);
  const CarGrid& grid = geometry.car;
  std::vector<Ring> rings;
  for (Index row = 0; row < grid.rows; ++row) {
    const double theta = std::clamp(grid.colatitude(row), 0.0, pi);
    const double height =
        std::cos(std::max(theta - grid.step / 2, 0.0)) - std::cos(std::min(theta + grid.step / 2, pi));
    rings.push_back({scaled({row, row + 1}, grid.points), std::cos(theta), std::sin(theta), grid.first_longitude,
                     2 * pi * height / static_cast<double>(grid.points)});
  }
  return rings;
}

double sky_mean(const Map& map) {
  const double* values = map.values.data();
  if (!map.geometry.is_car())
    return std::accumulate(values, values + map.values.size(), 0.0) / static_cast<double>(map.values.size());
  double sum = 0;
  for (const Ring& ring : rings_of(map.geometry))
    sum += ring.area * std::accumulate(values + ring.pixels.begin, values + ring.pixels.end, 0.0);
  return std::min(sum / (4 * pi), *std::max_element(map.values.begin(), map.values.end()));
}

Pixels regraded(const Map& map, const Geometry& to, double outside) {
  if (!to.is_car()) return regraded(map.values, to.nside);
  const CarGrid& from = map.geometry.car;
  const Index shift = std::lround(rows_between(from, to.car));
  Pixels result = large_vector<double>(to.pixels());
  for (Index row = 0; row < to.car.rows; ++row) {
    double* target = &result[row * from.points];
    const bool is_held = row + shift >= 0 && row + shift < from.rows;
    is_held ? std::copy_n(&map.values[(row + shift) * from.points], from.points, target)
            : std::fill_n(target, from.points, outside);
  }
  return result;
}

Geometry with_margin(Geometry geometry, Index lmax) {
  if (!geometry.is_car()) return geometry;
  CarGrid& grid = geometry.car;
  const auto rows_within = [&](double room) {
    return static_cast<Index>(std::min(room, 150 / static_cast<double>(lmax)) / grid.step + 0.01);
  };
  const Index north = rows_within(grid.first_colatitude);
  grid.rows += north + rows_within(pi - grid.colatitude(grid.rows - 1));
  grid.first_colatitude = grid.colatitude(-north);
  return geometry;
}

Array sample_on_grid(const Geometry& geometry, const std::function<double(Index)>& map, Index latitudes) {
  const CarGrid& car = geometry.car;
  const double step = pi / static_cast<double>(latitudes);
  Array grid({latitudes, 2 * latitudes});
  for (Index n = 0; n < grid.size(); ++n) {
    const Index latitude = n / (2 * latitudes);
    const double theta = step * (static_cast<double>(latitude) + 0.5);
    const double phi = 3 * pi - step * (static_cast<double>(n % (2 * latitudes)) + 0.5);
    if (!geometry.is_car()) {
      grid.data()[n] = map(healpix_pixel(geometry.nside, theta, phi));
    } else if (const Index row = std::lround((theta - car.first_colatitude) / car.step); row >= 0 && row < car.rows) {
      const Index point = std::lround((phi - car.first_longitude) * static_cast<double>(car.points) / (2 * pi));
      grid.data()[n] = map(row * car.points + point % car.points);
    }
  }
  return grid;
}

std::unique_ptr<PixelTree> pixel_tree(const Geometry& geometry) {
  return geometry.is_car() ? car_tree(geometry.car) : healpix_tree(geometry.nside);
}

std::array<std::vector<double>, 2> isotropic_windows(const Geometry& geometry, Index lmax) {
  if (!geometry.is_car()) return pixel_windows(geometry.nside, lmax);
  const std::vector<double> window = CarWindow(geometry.car, lmax).isotropic(lmax);
  return {window, window};
}

RingQuadrature ring_quadrature(const Geometry& geometry, Index lmax) {
  return geometry.is_car() ? car_quadrature(geometry.car, lmax) : healpix_quadrature(geometry.nside, lmax);
}

}  // namespace modal::detail
