#pragma once

// The group sky of a result file, beside which the mode lists stand. Its parent is the root, or a band's group; a band
// has no projected functions.

#include "cosmology/band_bases.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

void write_sky_group(Hdf5Writer& file, const BandBases& bases, const std::string& parent = "");
Experiment read_experiment(const Hdf5Reader& file, const std::string& parent);

BandBases read_bases(const Hdf5Reader& file, const std::string& parent, std::shared_ptr<const Experiment> experiment);

}  // namespace modal::detail
