#pragma once

// Masks, hits and variances in FITS files: which columns they are, and in which order their pixels stand.

#include "core/reporter.hpp"
#include "readers/map_file.hpp"

namespace modal::detail {

/// How to read a mask or a map of the noise.
struct FootprintRequest {
  enum Kind { mask, hits, variance, ivar };

  Kind kind;
  Field field;
  std::string key;                     ///< for advice
  Names columns;                       ///< the user's; several are combined as those of Q and U are
  std::optional<bool> data_is_nested;  ///< what a file that does not state its order is likely to share
};

struct FootprintMap {
  Pixels pixels;  ///< in the geometry's order
  Index column;   ///< the first that went into it
};

/// Reads a mask or a map of the noise. For E it multiplies the masks of Q and U, or averages their values.
FootprintMap read_footprint_map(const MapFile& file, const FootprintRequest& request, Reporter& reporter);

}  // namespace modal::detail
