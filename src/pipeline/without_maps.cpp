// Stands in for the sources that need cfitsio, HEALPix and FFTW.

#include "core/refuse.hpp"
#include "pipeline/maps.hpp"
#include "readers/fits_curves.hpp"

namespace modal::detail {

std::shared_ptr<MapInputs> read_footprints(Settings& settings, KeptArrays& /*kept*/, Reporter& /*reporter*/) {
  for (const Key& key : all_keys()) {
    const std::string name = key.name;
    const bool asks = name == "maps.data" || name == "simulate.count" ||
                      (key.scope == Scope::maps && name.rfind("experiment", 0) == 0);
    if (!asks || !settings.is_changed(name)) continue;
    settings[name].reject("this build has no maps; install cfitsio, HEALPix C++ and FFTW, and build again");
  }
  if (settings.observes_skies()) settings["templates"].reject("has a map, and this build has no maps");
  return {};
}

TextTable read_fits_curves(const Path& path, NonFinite /*non_finite*/) {
  refuse("{}: is a FITS file, and this build has no cfitsio; give the curves as text", path.string());
}

// Nothing below is reached, since there are never any MapInputs.

void settle_survey(Settings&, MapInputs&, Experiment&, bool, Reporter&) {}
void allow_for_pixel_window(const MapInputs&, Experiment&, bool, Reporter&) {}
void read_template_maps(Settings&, const std::vector<Value>&, const Experiment&, MapInputs&, Reporter&) {}
void read_map_keys(Settings&, const Experiment&, const ShapeList&, const Path&, MapInputs&, Reporter&) {}
void check_map_outputs(const MapInputs&, const Experiment&, const Settings&) {}
double map_memory_bytes(const MapInputs&, const BandBases&, const Parallelism&) { return 0; }
double map_flops(const MapInputs&, const std::vector<Band>&) { return 0; }
double simulation_flops(const MapInputs&, const std::vector<Band>&) { return 0; }
void write_simulations(const MapInputs&, const std::vector<Band>&, const ShapeList&, const FullForecast*, Scheduler&) {}
std::optional<ObservedSkies> observe(MapInputs&, const std::vector<Band>&, Scheduler&) { return std::nullopt; }
void grow(MapInputs&, ObservedSkies&, const Round&, Scheduler&) {}
void measure_band(const MapInputs&, const ObservedSkies&, Band&, const Candidates&, const Array&, bool, Scheduler&) {}
void finish_observing(ObservedSkies&, Scheduler&) {}
void remove_stored_skies(const MapInputs&) {}

}  // namespace modal::detail
