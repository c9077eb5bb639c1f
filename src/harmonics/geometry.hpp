#pragma once

#include <functional>
#include <string>
#include <vector>
#include "core/common.hpp"

namespace modal::detail {

using Pixels = std::vector<double>;

/// Whether each pixel is observed.
using Mask = std::vector<bool>;

constexpr Index pixel_count(Index nside) { return 12 * nside * nside; }

/// Whole rings in equal steps of latitude, from the north; each runs east. Angles are in radians.
struct CarGrid {
  Index rows = 0, points = 0;
  double first_colatitude = 0, step = 0;
  double first_longitude = 0;  ///< within one pixel of 0

  double colatitude(Index row) const { return first_colatitude + step * static_cast<double>(row); }
};

/// The pixels of a map: HEALPix's in RING order, or a plate carree belt. It is empty for a sky without pixels.
struct Geometry {
  Index nside = 0;
  CarGrid car{};

  bool is_car() const { return car.rows > 0; }
  bool empty() const { return pixels() == 0; }
  Index pixels() const { return is_car() ? car.rows * car.points : pixel_count(nside); }

  /// Returns the highest multipole that the pixels can hold.
  Index highest_multipole() const;

  /// Returns a text such as "nside 64".
  std::string describe() const;

  /// Whether a map of one can be carried to the other.
  bool matches(const Geometry& other) const;
  bool operator==(const Geometry& other) const;
  bool operator!=(const Geometry& other) const { return !(*this == other); }
};

struct Map {
  Geometry geometry;
  Pixels values;

  bool empty() const { return values.empty(); }
};

struct Ring {
  Interval pixels;
  double cosine, sine, first_longitude;
  double area;  ///< of each pixel
};

std::vector<Ring> rings_of(const Geometry& geometry);

/// Calls visit(pixel, its area).
template <class Visit>
void for_each_area(const Geometry& geometry, const Visit& visit) {
  for (const Ring& ring : rings_of(geometry)) {
    for (Index n = ring.pixels.begin; n < ring.pixels.end; ++n) visit(n, ring.area);
  }
}

/// Returns the mean of the map over the whole sphere, with 0 beyond a belt.
double sky_mean(const Map& map);

/// The map on a geometry that matches its own: averaged over each new pixel, and `outside` beyond its belt.
Pixels regraded(const Map& map, const Geometry& to, double outside = 0);

/// A belt with further rings, in which its edges can fade too slowly to add power below lmax.
Geometry with_margin(Geometry geometry, Index lmax);

/// The map at the centres of a grid in latitude, from the north, and longitude, from 180 degrees down to -180.
Array sample_on_grid(const Geometry& geometry, const std::function<double(Index)>& map, Index latitudes);

}  // namespace modal::detail
