#pragma once

// The group /estimate of a result file.

#include <optional>

#include "estimator/constraints.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

/// `estimate` is null where there are no shapes.
void write_estimate_group(Hdf5Writer& file, const Measurement& measurement, const MapSummary& summary,
                          const Estimate* estimate);

/// `late_modes` is 0 where beta is in the groups of bands.
std::optional<Measurement> read_measurement(const Hdf5Reader& file, Index late_modes);

}  // namespace modal::detail
