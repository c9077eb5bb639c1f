#include "keys/map_inputs.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "keys/instrument.hpp"

namespace modal::detail {
namespace {

/// Without noise to outweigh it, what the beam has wiped out would be blown up.
void check_beams(const Settings& settings, const Setup& setup, Reporter& reporter) {
  for (const Channel& channel : setup.channels) {
    const Instrument& instrument = setup.instruments[channel.field];
    const auto reach = [&](double least) {
      Index l = channel.lmin;
      while (l <= channel.lmax && (instrument.beam[l] >= least || instrument.noise[l] > 0)) ++l;
      return l;
    };
    const std::string advice = fmt::format("lower lmax, or set {}", key_of(channel.field, "noise"));
    const Value& key = settings[key_of(channel.field, "beam")];
    if (reach(1e-5) <= channel.lmax)
      key.reject(fmt::format("is below 1e-5 from l = {} on, where a map holds only rounding; {}", reach(1e-5), advice));
    if (reach(1e-2) <= channel.lmax) {
      reporter.warn(fmt::format("{} is below 0.01 from l = {} on, so any noise in the maps is magnified; {}", key.key,
                                reach(1e-2), advice));
    }
  }
}

void read_data_keys(Settings& settings, const Setup& setup, const Path& output, MapInputs& inputs, Reporter& reporter) {
  inspect_sky_files(inputs.data, setup.channels, inputs, reporter);
  const Value& simulations = settings.settle("maps.simulations", inputs.footprint_nside() > 0 ? "160" : "0");
  if (!simulations.is_number()) {
    inputs.simulation_files = list_sky_files(settings, simulations, inputs.format);
    trust_own_headers(inputs.simulation_files, setup.channels, inputs);
    inspect_sky_files(inputs.simulation_files, setup.channels, inputs, reporter);
  }
  inputs.simulations =
      simulations.is_number() ? simulations.integer(0, limits::skies) : length(inputs.simulation_files);
  if (inputs.simulations == 1)
    simulations.reject("one simulation has no scatter, and cannot be left out of its own linear term");
  if (inputs.simulations == 0 && inputs.footprint_nside() > 0) {
    reporter.warn(
        "with a mask or uneven noise but no simulations there is no linear term, and sigma is too low; raise "
        "maps.simulations");
  } else if (inputs.simulations > 0 && inputs.simulations < 20) {
    reporter.warn(fmt::format("{} simulations give the error bars to about {:.0f}%; raise maps.simulations",
                              inputs.simulations, 100 / std::sqrt(2.0 * static_cast<double>(inputs.simulations - 1))));
  }
  for (const auto* files : {&inputs.data, &inputs.simulation_files}) {
    for (const SkyFile& file : *files) {
      if (inputs.simulations == 0 || file.nside == inputs.data.front().nside) continue;
      refuse("{}: differs from {} in nside, or is not a map as that is; one set of simulations serves one kind of map",
             file.path.string(), inputs.data.front().path.string());
    }
  }
  inputs.seed = settings["maps.seed"].integer(0, 0xffffffff);
  inputs.keeps_store = settings.has("maps.store");
  inputs.store = inputs.keeps_store ? std::filesystem::absolute(expand_home(settings["maps.store"].scalar()))
                                    : Path(output.string() + ".skies");
  if (inputs.keeps_store) settings.derive("maps.store", inputs.store.string());
  check_beams(settings, setup, reporter);
}

void read_simulate_keys(Settings& settings, const Setup& setup, const ShapeList& shapes, const Path& output,
                        MapInputs& inputs, Reporter& reporter) {
  SimulationOrder& order = inputs.to_write;
  order.count = settings["simulate.count"].integer(0, limits::skies);
  if (order.count == 0) return;
  const Index lmax = multipoles_of(setup.channels).end - 1;
  Index ample = 1;
  while (ample < std::min(lmax, limits::nside)) ample *= 2;
  const Value& nside = settings.settle("simulate.nside", std::to_string(ample));
  order.nside = nside.integer(1, limits::nside);
  check_resolution(nside.place + ": " + nside.key, order.nside, lmax, &reporter);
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

void read_map_keys(Settings& settings, const Setup& setup, const ShapeList& shapes, const Path& output,
                   MapInputs& inputs, Reporter& reporter) {
  inputs.has_pixel_window = settings["maps.pixel_window"].flag();
  if (settings.has("maps.data")) read_data_keys(settings, setup, output, inputs, reporter);
  read_simulate_keys(settings, setup, shapes, output, inputs, reporter);
}

}  // namespace modal::detail
