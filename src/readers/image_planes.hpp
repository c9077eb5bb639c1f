#pragma once

#include "readers/car_image.hpp"

namespace modal::detail {

/// The planes of a file of CAR images that count as a map's columns. They lie along the leading axes of its first
/// image, or each in an extension of its own.
struct ImagePlanes {
  /// `index` holds the user's place on each leading axis. With `has_columns` the user will choose among the planes, so
  /// they need no meaning. Every failure is an InputError; the caller adds the file.
  ImagePlanes(const FitsReader& file, const std::vector<Index>& index, bool has_columns);

  struct Place {
    Index image, plane;
  };

  CarImage layout;
  Names titles;  ///< in lower case
  std::vector<Place> places;
  bool has_stokes_axis = false;
  bool may_be_splits = false;  ///< whether the axis that is taken for I, Q and U is not the last, as theirs usually is
};

}  // namespace modal::detail
