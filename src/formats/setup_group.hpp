#pragma once

// The group /sky of a result file. The mode lists stand at the file's root.

#include "cosmology/setup.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

void write_setup_group(Hdf5Writer& file, const Setup& setup);
Setup read_setup_group(const Hdf5Reader& file);

}  // namespace modal::detail
