#pragma once

#include "io/text_table.hpp"

namespace modal::detail {

/// The table of curves in a FITS file, as HEALPix, healpy and Planck write beams and spectra, with its multipoles and a
/// heading. A build without maps refuses.
TextTable read_fits_curves(const Path& path, NonFinite non_finite);

/// Reads a table of curves from a FITS file or a text file.
inline TextTable read_curves(const Path& path, NonFinite non_finite = NonFinite::refuse) {
  return starts_as_fits(path) ? read_fits_curves(path, non_finite) : read_text_table(path, non_finite);
}

}  // namespace modal::detail
