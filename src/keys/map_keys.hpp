#pragma once

// The keys of maps, which need cfitsio and HEALPix. A build without them only refuses.

#include <memory>

#include "keys/settings.hpp"
#include "keys/shape_keys.hpp"
#include "stores/kept_arrays.hpp"

namespace modal::detail {

struct MapInputs;

struct Survey {
  std::shared_ptr<MapInputs> maps;  ///< null if no key asks for maps
  Array depths;                     ///< see Experiment::depths
};

/// Reads the masks and the maps of noise, which settle fsky and may settle the noise.
/// `kept` brings the arrays of a reused result, and receives those that this run's result must keep.
Survey read_footprints(Settings& settings, KeptArrays& kept, Reporter& reporter);

/// Reads the remaining keys of maps, and the headers of their files. `output` is the run's result file.
void read_map_keys(Settings& settings, const Experiment& experiment, const ShapeList& shapes, const Path& output,
                   MapInputs& inputs, Reporter& reporter);

}  // namespace modal::detail
