#pragma once

// The group /sky of a result file. The mode lists stand at the file's root.

#include "cosmology/setup.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

void write_sky(Hdf5Writer& file, const Sky& sky);
Sky read_sky(const Hdf5Reader& file);

}  // namespace modal::detail
