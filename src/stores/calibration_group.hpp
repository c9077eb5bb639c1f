#pragma once

#include <optional>
#include "cosmology/band_bases.hpp"
#include "estimator/statistics/calibration.hpp"
#include "stores/store.hpp"

namespace modal::detail {

void write_calibration(Hdf5Writer& file, const std::string& group, const Calibration& calibration);

/// An empty one if the group is missing.
Calibration read_calibration(const Hdf5Reader& file, const std::string& group, const BandBases& bases);

/// The codec of a file that holds one calibration. The bases must outlive it.
Codec<Calibration> calibration_codec(const BandBases& bases);

}  // namespace modal::detail
