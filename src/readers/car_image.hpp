#pragma once

#include "harmonics/geometry.hpp"
#include "io/fits.hpp"

namespace modal::detail {

/// How the pixels of an image lie on whole rings. It may be a patch, and run either way along each axis.
class CarImage {
 public:
  /// Refuses steps that make no rings. The caller adds the file.
  explicit CarImage(ImageAxes axes);

  /// A belt between two declinations, in degrees, on Fejer's rings, as pixell lays it out.
  static CarImage belt(double arcmin, double lowest, double highest);

  const ImageAxes& axes() const { return axes_; }
  const Geometry& geometry() const { return geometry_; }

  /// galactic, ecliptic or equatorial.
  std::string coordinates() const;

  /// Lays a plane of the image on whole rings, with NaN beyond the patch.
  Pixels to_rings(const std::vector<double>& plane) const;
  std::vector<float> to_plane(const Pixels& rings, double factor) const;

  /// Returns the coordinates of a pixel of the rings, as text for a message.
  static std::string describe_pixel(const Geometry& geometry, Index pixel);

 private:
  /// Calls visit(place in a plane, pixel of the rings).
  template <class Visit>
  void for_each_pixel(const Visit& visit) const;

  ImageAxes axes_;
  Geometry geometry_;
  Index first_point_;  ///< of its ring, for the image's first column
};

}  // namespace modal::detail
