#pragma once

// The group /estimate of a result file.

#include <optional>

#include "bands/estimates.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

/// `measurement` is null where beta is in the groups of bands, and `estimate` where there are no shapes.
void write_estimate_group(Hdf5Writer& file, const MapSummary& summary, const Measurement* measurement,
                          const Estimate* estimate);

/// Reads only the names of the maps and their picture. The rest of the summary is computed again.
MapSummary read_map_summary(const Hdf5Reader& file);

Measurement read_measurement(const Hdf5Reader& file, Index maps, const BandBases& bases);

}  // namespace modal::detail
