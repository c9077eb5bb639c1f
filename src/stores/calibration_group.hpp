#pragma once

#include <optional>
#include "cosmology/band_bases.hpp"
#include "estimator/statistics/calibration.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {

void write_calibration(Hdf5Writer& file, const std::string& group, const Calibration& calibration);

/// An empty one if the group is missing.
Calibration read_calibration(const Hdf5Reader& file, const std::string& group, const BandBases& bases);

/// The same as a file of its own, in a store of skies. Nothing if it is missing or damaged.
void write_calibration_file(const Path& path, const Calibration& calibration);
std::optional<Calibration> read_calibration_file(const Path& path, const BandBases& bases);

}  // namespace modal::detail
