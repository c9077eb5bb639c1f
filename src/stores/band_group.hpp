#pragma once

// The groups /bands/<n> of a result file, and the files that hold one band each until the result is written.

#include <optional>
#include <vector>

#include "bands/forecaster.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

void write_band_group(Hdf5Writer& file, Index number, const CarrierBand& band);

/// None if the file has no bands.
std::vector<CarrierBand> read_band_groups(const Hdf5Reader& file, const std::shared_ptr<const Experiment>& experiment);

void write_band_file(const Path& path, const CarrierBand& band);

/// Nothing if the file is absent, damaged or of another version.
std::optional<CarrierBand> read_band_file(const Path& path, const std::shared_ptr<const Experiment>& experiment);

}  // namespace modal::detail
