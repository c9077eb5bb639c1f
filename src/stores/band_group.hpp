#pragma once

// The groups /bands/<n> of a result file, and the files that hold one band each until the result is written.

#include <vector>

#include "bands/band.hpp"
#include "stores/store.hpp"

namespace modal::detail {

void write_band_group(Hdf5Writer& file, Index number, const Band& band);

/// None if the file has no bands.
std::vector<Band> read_band_groups(const Hdf5Reader& file, const std::shared_ptr<const Experiment>& experiment);

/// The codec of a file that holds one band of this experiment.
Codec<Band> band_codec(const std::shared_ptr<const Experiment>& experiment);

}  // namespace modal::detail
