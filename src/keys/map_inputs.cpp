#include "keys/map_inputs.hpp"

#include <algorithm>

#include <cmath>
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "estimator/statistics/effort.hpp"
#include "keys/instrument.hpp"

namespace modal::detail {
namespace {

/// Without noise to outweigh it, what the beam has wiped out would be blown up.
void check_beams(const Settings& settings, const Experiment& experiment, Reporter& reporter) {
  for (const ObservedField& observed : experiment.fields) {
    const Instrument& instrument = experiment.instruments[observed.field];
    const auto reach = [&](double least) {
      Index l = observed.lmin;
      while (l <= observed.lmax && (instrument.beam[l] >= least || instrument.noise[l] > 0)) ++l;
      return l;
    };
    const std::string advice = fmt::format("lower lmax, or set {}", key_of(observed.field, "noise"));
    const Value& key = settings[key_of(observed.field, "beam")];
    if (reach(1e-5) <= observed.lmax)
      key.reject(fmt::format("is below 1e-5 from l = {} on, where a map holds only rounding; {}", reach(1e-5), advice));
    if (reach(1e-2) <= observed.lmax) {
      reporter.warn(fmt::format("{} is below 0.01 from l = {} on, so any noise in the maps is magnified; {}", key.key,
                                reach(1e-2), advice));
    }
  }
}

void read_data_keys(Settings& settings, const Experiment& experiment, MapInputs& inputs, Reporter& reporter) {
  inspect_sky_files(inputs.data, experiment.fields, inputs, reporter);
  const Value& simulations = settings.settle("maps.simulations", !inputs.footprint_geometry().empty() ? "auto" : "0");
  inputs.chooses_simulations = simulations.kind == Value::Kind::scalar && simulations.text == "auto";
  if (!simulations.is_number() && !inputs.chooses_simulations) {
    inputs.simulation_files = list_sky_files(settings, simulations, inputs.format);
    trust_own_headers(inputs.simulation_files, experiment.fields, inputs);
    inspect_sky_files(inputs.simulation_files, experiment.fields, inputs, reporter);
  }
  inputs.simulations =
      simulations.is_number() ? simulations.integer(0, limits::skies) : length(inputs.simulation_files);
  if (inputs.chooses_simulations && !inputs.footprint_geometry().empty()) inputs.simulations = plain_simulations;
  if (inputs.simulations == 1)
    simulations.reject("one simulation has no scatter, and cannot be left out of its own linear term");
  if (inputs.simulations == 0 && !inputs.footprint_geometry().empty()) {
    reporter.warn(
        "with a mask or uneven noise but no simulations there is no linear term, and sigma is too low; raise "
        "maps.simulations");
  }
  for (const auto* files : {&inputs.data, &inputs.simulation_files}) {
    for (const SkyFile& file : *files) {
      if (inputs.simulations == 0 || file.geometry == inputs.data.front().geometry) continue;
      refuse(
          "{}: differs from {} in nside or its CAR pixels, or is not a map as that is; one set of simulations serves "
          "one kind of map",
          file.path.string(), inputs.data.front().path.string());
    }
  }
  inputs.seed = settings["maps.seed"].integer(0, 0xffffffff);
}

void read_store_key(Settings& settings, const Path& output, MapInputs& inputs) {
  inputs.keeps_store = settings.has("maps.store");
  inputs.store = inputs.keeps_store ? std::filesystem::absolute(expand_home(settings["maps.store"].scalar()))
                                    : Path(output.string() + ".skies");
  if (inputs.keeps_store) settings.derive("maps.store", inputs.store.string());
}

/// A file, or {resolution, declination}.
CarImage read_image_key(Settings& settings, const Value& key) {
  if (key.kind != Value::Kind::map) {
    const MapFile file(settings.input_file(key), {});
    const std::optional<CarImage> image = file.image();
    if (!image) key.reject(file.name() + " is no CAR map; for HEALPix set simulate.nside");
    return *image;
  }
  key.allow_only({"resolution", "declination"});
  if (!key.find("resolution")) key.reject("needs the key resolution, in arcmin");
  std::vector<double> limits{-90, 90};
  if (const Value* given = key.find("declination")) {
    limits.clear();
    for (const Value& limit : given->list()) limits.push_back(limit.number(-90, 90));
    if (limits.size() != 2 || limits[0] >= limits[1]) given->reject("must be the lowest and the highest, in degrees");
  }
  return CarImage::belt(key.find("resolution")->number(0.5, 1800), limits[0], limits[1]);
}

/// Unless a key says otherwise, skies behind CAR footprints take their pixels.
void choose_simulated_pixels(Settings& settings, Index lmax, MapInputs& inputs, Reporter& reporter) {
  SimulationOrder& order = inputs.to_write;
  const Value& car = settings["simulate.car"];
  const Value& nside = settings["simulate.nside"];
  if (!car.is_null() && !nside.is_null()) car.reject("cannot be used with simulate.nside");
  if (nside.is_null()) order.image = car.is_null() ? inputs.first_image : read_image_key(settings, car);
  Index ample = 1;
  while (ample < std::min(lmax, limits::nside)) ample *= 2;
  const Geometry own = order.image
                           ? order.image->geometry()
                           : Geometry{settings.settle(nside.key, std::to_string(ample)).integer(1, limits::nside)};
  const Value& key = order.image ? car : nside;
  inputs.require_matching_pixels(key.place + ": " + key.key, own);
  check_resolution(key.place + ": " + key.key, own, lmax, &reporter);
  order.geometry = with_margin(own, lmax);
}

/// A patch holds no wave that is longer than twice its side.
void check_patch_size(const Settings& settings, const Experiment& experiment, Reporter& reporter) {
  const auto lowest = static_cast<Index>(pi / std::sqrt(4 * pi * experiment.fsky));
  const Index lmin = experiment.multipoles().begin;
  if (lmin >= lowest) return;
  const std::string finding = fmt::format("a patch of {:.2g}% of the sky is too small for lmin = {}; raise lmin to {}",
                                          100 * experiment.fsky, lmin, lowest);
  if (2 * lmin < lowest) settings["lmin"].reject(finding);
  reporter.warn(finding);
}

void read_simulate_keys(Settings& settings, const Experiment& experiment, const ShapeList& shapes, const Path& output,
                        MapInputs& inputs, Reporter& reporter) {
  SimulationOrder& order = inputs.to_write;
  order.count = settings["simulate.count"].integer(0, limits::skies);
  if (order.count == 0) return;
  choose_simulated_pixels(settings, experiment.lmax(), inputs, reporter);
  order.seed = settings["simulate.seed"].integer(0, 0xffffffff);
  const Value& fnl = settings["simulate.fnl"];
  for (const Value& item : fnl.list()) order.fnl.push_back(item.number());
  if (!fnl.is_null() && order.fnl.size() != shapes.shapes.size()) {
    fnl.reject(fmt::format("has {} amplitudes, but there are {} shapes", order.fnl.size(), shapes.shapes.size()));
  }
  const Value& names = settings.settle("simulate.output", Path(output).replace_extension().string() + "_{}.fits");
  order.output = expand_home(names.scalar()).string();
  if (order.count > 1 && order.path(0) == order.path(1)) names.reject("needs {} for the number of each sky");
}

}  // namespace

void read_map_keys(Settings& settings, const Experiment& experiment, const ShapeList& shapes, const Path& output,
                   MapInputs& inputs, Reporter& reporter) {
  inputs.has_pixel_window = settings["maps.pixel_window"].flag();
  const Value& filter = settings["maps.filter"];
  const bool wants_optimal = filter.choice({"fill", "optimal"}) == 1;
  // The maps of templates take the filter of the data, whether those are new or stored.
  const bool has_data = settings.has("maps.data") || settings.has("reuse");
  inputs.is_optimal = wants_optimal && has_data && !inputs.footprint_geometry().empty();
  if (wants_optimal && !inputs.is_optimal && settings.has("maps.data")) {
    reporter.warn(filter.place +
                  ": maps.filter: optimal has no effect without a mask or a map of the noise, such as "
                  "experiment.T.mask or experiment.T.ivar; on a whole and even sky the plain weights are optimal");
  }
  if (settings.has("maps.data")) read_data_keys(settings, experiment, inputs, reporter);
  if (inputs.measures_skies()) {
    read_store_key(settings, output, inputs);
    check_beams(settings, experiment, reporter);
  }
  if (settings.has("maps.data") && !inputs.footprint_geometry().empty())
    check_patch_size(settings, experiment, reporter);
  read_simulate_keys(settings, experiment, shapes, output, inputs, reporter);
}

}  // namespace modal::detail
