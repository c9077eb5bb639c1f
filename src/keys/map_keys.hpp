#pragma once

// The keys of maps, which need cfitsio and HEALPix. A build without them only refuses.

#include <memory>

#include "keys/settings.hpp"
#include "keys/shape_keys.hpp"
#include "stores/kept_arrays.hpp"

namespace modal::detail {

struct MapInputs;

/// Reads the masks and the maps of noise, which may settle the level of the noise.
/// `kept` brings the arrays of a reused result, and receives those that this run's result must keep.
std::shared_ptr<MapInputs> read_footprints(Settings& settings, KeptArrays& kept, Reporter& reporter);

/// Masks the shallow pixels, and lowers the experiment's noise by their part. Then it settles fsky and the classes of
/// depth. An experiment that `is_stored` keeps its noise, and masks what it masked before.
void settle_survey(Settings& settings, MapInputs& inputs, Experiment& experiment, bool is_stored, Reporter& reporter);

/// Puts the maps' pixel window into the experiment's weights. If it `is_stored` they are fixed, and a run without
/// simulations is warned where that matters.
void allow_for_pixel_window(const MapInputs& inputs, Experiment& experiment, bool is_stored, Reporter& reporter);

/// Reads the headers of the maps in these entries of the key `templates`.
void read_template_maps(Settings& settings, const std::vector<Value>& entries, const Experiment& experiment,
                        MapInputs& inputs, Reporter& reporter);

/// Reads the remaining keys of maps, and the headers of their files. `output` is the run's result file.
void read_map_keys(Settings& settings, const Experiment& experiment, const ShapeList& shapes, const Path& output,
                   MapInputs& inputs, Reporter& reporter);

}  // namespace modal::detail
