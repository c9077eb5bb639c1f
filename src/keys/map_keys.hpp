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
  Array depths;                     ///< as a BandBases has them
};

/// The masks and the maps of noise, which settle fsky and may settle the noise.
/// `kept` comes as a reused result has it, and is left as this run's should have it.
Survey read_footprints(Settings& settings, KeptArrays& kept, Reporter& reporter);

/// The other keys, with the headers of the files. `output` is the run's.
void read_map_keys(Settings& settings, const Experiment& experiment, const ShapeList& shapes, const Path& output,
                   MapInputs& inputs, Reporter& reporter);

}  // namespace modal::detail
