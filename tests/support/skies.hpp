#pragma once

// Small skies and footprints for the tests of maps.

#include <fmt/ranges.h>

#include "readers/map_file.hpp"
#include "support/program.hpp"

namespace modal::testing {

/// Writes a HEALPix map without units, whose values depend on z, the sine of the latitude.
inline void write_healpix_footprint(const Path& path, Index nside, const std::function<double(double)>& of_z) {
  Pixels values;
  for (const Ring& ring : rings_of({nside})) values.insert(values.end(), ring.pixels.size(), of_z(ring.cosine));
  write_fits_table(path, {{"VALUE", "", &values}}, 1,
                   {{"PIXTYPE", "HEALPIX"}, {"ORDERING", "RING"}, {"NSIDE", std::to_string(nside)}});
}

/// Writes such a map on a CAR belt that reaches so many degrees from the equator, with pixels of 3 degrees.
inline void write_car_footprint(const Path& path, const std::function<double(double)>& of_z, double degrees = 70) {
  const CarImage image = CarImage::belt(180, -degrees, degrees);
  Pixels values;
  for (const Ring& ring : rings_of(image.geometry()))
    values.insert(values.end(), ring.pixels.size(), of_z(ring.cosine));
  write_fits_image(path, image.axes(), {image.to_plane(values, 1)}, {});
}

/// A mask that hides 15% of the sky along the equator.
inline double off_equator(double z) { return std::abs(z) > 0.15 ? 1 : 0; }

/// Writes up0.fits, down0.fits and so on: pairs of skies with the same Gaussian part, and the opposite amplitudes.
/// `fnl` lists an amplitude for each of the input's shapes.
inline void write_opposite_skies(const Sandbox& box, const std::string& input, Index pairs, std::vector<double> fnl,
                                 const std::string& arguments = "") {
  for (const char* name : {"up", "down"}) {
    box.result(input, fmt::format("simulate.count={} 'simulate.fnl=[{}]' 'simulate.output={}{{}}.fits' {}", pairs,
                                  fmt::join(fnl, ", "), name, arguments));
    for (double& value : fnl) value = -value;
  }
}

/// The argument that makes those skies the data.
inline const std::string opposite_skies = " 'maps.data=[up*.fits, down*.fits]' ";

/// Half the mean difference between the estimates of those pairs, from which their Gaussian part cancels.
inline double recovered_fnl(const Hdf5Reader& result, Index shape) {
  const Array fnl = result.array("/estimate/fnl");
  const Index maps = fnl.extent(0);
  double sum = 0;
  for (Index map = 0; map < maps; ++map) sum += (2 * map < maps ? 1 : -1) * fnl(map, shape);
  return sum / static_cast<double>(maps);
}

}  // namespace modal::testing
