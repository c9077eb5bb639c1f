#pragma once

// The group /estimate of a result file.

#include <optional>

#include "bands/estimates.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

/// `estimate` is null where there are no shapes.
void write_estimate_group(Hdf5Writer& file, const Measurement& measurement, const MapSummary& summary,
                          const Estimate* estimate);

/// `setup` is null where beta is in the groups of bands.
std::optional<Measurement> read_measurement(const Hdf5Reader& file, const BandBases* bases);

}  // namespace modal::detail
