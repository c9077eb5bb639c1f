#pragma once

// The world coordinates of a FITS image, as Greisen and Calabretta (2002, papers I and II) define them. Every failure
// is an InputError; the caller adds the file.

#include "io/fits.hpp"

namespace modal::detail {

/// Reads the two axes on the sky, in degrees. Refuses, by the keyword, anything but an unrotated plate carree.
ImageAxes read_sky_axes(const FitsReader& file, Index image);

/// Returns the Stokes parameter at each place of an axis, which counts from 1, as i, q, u or v. The list is empty if
/// the axis is of another type.
Names stokes_parameters(const FitsReader& file, Index image, Index axis, Index size);

}  // namespace modal::detail
