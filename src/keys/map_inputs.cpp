#include "keys/map_inputs.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "keys/instrument.hpp"
#include "pipeline/file_kind.hpp"

namespace modal::detail {
namespace {

void check_resolution(const std::string& source, Index nside, Index lmax, const MapInputs& inputs, Reporter* reporter) {
  if (lmax >= 3 * nside) {
    refuse("{}: nside {} holds multipoles up to {}, but lmax is {}; lower lmax", source, nside, 3 * nside - 1, lmax);
  }
  if (inputs.footprint_nside() > 0 && (nside & (nside - 1)) != 0) {
    refuse("{}: nside is {}, but with a mask or uneven noise it must be a power of 2", source, nside);
  }
  if (reporter && 2 * lmax > 5 * nside) {
    reporter->warn(fmt::format(
        "{}: lmax = {} is above 2.5 nside, where the pixels give the multipoles poorly; lower lmax", source, lmax));
  }
}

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

std::vector<SkyFile> read_sky_files(Settings& settings, const Value& key, const Setup& setup, MapInputs& inputs,
                                    Reporter& reporter) {
  const Index lmax = multipoles_of(setup.channels).end - 1;
  std::vector<SkyFile> files;
  for (const Path& path : settings.input_files_like(key)) {
    const MapFile file(path, inputs.format);
    inputs.require_same_coordinates(file, path);
    const Index column = file.unit_column(setup.channels);
    if (const MapUnit unit = file.unit(column); files.empty() && file.stated_unit(column).value_or(unit) != unit) {
      reporter.warn(fmt::format("{}: says that it is in {}, but maps.units = {} is taken", path.string(),
                                map_unit_names[static_cast<int>(*file.stated_unit(column))],
                                map_unit_names[static_cast<int>(unit)]));
    }
    Index nside = file.nside() > 0 ? file.nside() : inputs.footprint_nside();
    while (file.nside() == 0 && nside > 0 && 3 * nside < 2 * lmax) nside *= 2;
    if (nside > 0) check_resolution(path.string(), nside, lmax, inputs, files.empty() ? &reporter : nullptr);
    files.push_back({path, nside});
  }
  if (files.empty() || length(files) > limits::skies) key.reject(fmt::format("must name 1 to {} files", limits::skies));
  return files;
}

void read_data_keys(Settings& settings, const Setup& setup, const Path& output, MapInputs& inputs, Reporter& reporter) {
  inputs.data = read_sky_files(settings, settings["maps.data"], setup, inputs, reporter);
  const Value& simulations = settings.settle("maps.simulations", inputs.footprint_nside() > 0 ? "160" : "0");
  if (!simulations.is_number())
    inputs.simulation_files = read_sky_files(settings, simulations, setup, inputs, reporter);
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
  check_resolution(nside.place + ": " + nside.key, order.nside, lmax, inputs, &reporter);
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

double sky_bytes(const Setup& setup) {
  return 8.0 *
         static_cast<double>(length(setup.channels) * MultipoleOrder{multipoles_of(setup.channels).end - 1}.count());
}

double map_bytes(const Setup& setup, Index nside) {
  return (setup.channels.back().field == polarisation ? 3 : 1) * 8 * static_cast<double>(pixel_count(nside));
}

}  // namespace

void read_map_keys(Settings& settings, const Setup& setup, const ShapeList& shapes, const Path& output,
                   MapInputs& inputs, Reporter& reporter) {
  inputs.has_pixel_window = settings["maps.pixel_window"].flag();
  if (settings.has("maps.data")) read_data_keys(settings, setup, output, inputs, reporter);
  read_simulate_keys(settings, setup, shapes, output, inputs, reporter);
}

void check_map_outputs(const MapInputs& inputs, const Setup& setup, const Settings& settings) {
  namespace fs = std::filesystem;
  const SimulationOrder& order = inputs.to_write;
  const Value& key = settings["simulate.output"];
  for (Index sky = 0; sky < order.count; ++sky) {
    const Path path = order.path(sky);
    located(key.place + ": " + key.key,
            [&] { require_writable(path, static_cast<double>(order.count) * map_bytes(setup, order.nside) / 2); });
    const FileKind kind = kind_of_file(path);
    const auto is_it = [&](const Path& input) {
      std::error_code error;
      return fs::equivalent(input, path, error);
    };
    if (kind == FileKind::other) continue;
    if (std::any_of(settings.input_files().begin(), settings.input_files().end(), is_it) || kind != FileKind::fits ||
        !MapFile(path, {{}, false}).was_simulated_here()) {
      key.reject(
          fmt::format("{} is an input or {} from elsewhere, and would be overwritten", path.string(), describe(kind)));
    }
  }
  if (inputs.data.empty()) return;
  located("maps.store", [&] {
    const bool exists = fs::is_directory(inputs.store);
    if (!exists && fs::exists(inputs.store)) refuse("{}: is not a folder", inputs.store.string());
    require_writable(exists ? inputs.store / "trial" : inputs.store,
                     static_cast<double>(length(inputs.data) + (exists ? 0 : inputs.simulations)) * sky_bytes(setup));
  });
}

double map_memory_bytes(const MapInputs& inputs, const Setup& setup, const Parallelism& parallelism) {
  Index nside = inputs.to_write.nside;
  for (const SkyFile& file : inputs.data) nside = std::max(nside, file.nside);
  const double waves =
      4.0 * static_cast<double>(setup.late_basis.size() * (length(inputs.data) + inputs.simulations + 1)) * 4 * 128;
  return std::max(4 * map_bytes(setup, nside) + 12 * sky_bytes(setup), std::min(waves, buffer_bytes(parallelism)));
}

}  // namespace modal::detail
