#pragma once

#include <map>
#include <string>

#include "harmonics/geometry.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

/// The masks and variances that came from Python's arrays, by their keys. No file holds them, so the result keeps them
/// for `reuse`.
using KeptArrays = std::map<std::string, Map>;

void write_kept_arrays(Hdf5Writer& file, const KeptArrays& arrays);
KeptArrays read_kept_arrays(const Hdf5Reader& file);

}  // namespace modal::detail
