#pragma once

// The group sky of a result file, beside which the mode lists stand. Its parent is the root, or a band's group; a band
// has no projected functions.

#include "cosmology/band_bases.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

void write_setup_group(Hdf5Writer& file, const Setup& setup, const std::string& parent = "");
Setup read_setup_group(const Hdf5Reader& file, const std::string& parent = "");

}  // namespace modal::detail
