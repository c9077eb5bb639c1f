#include <algorithm>

#include "core/refuse.hpp"
#include "keys/map_inputs.hpp"
#include "pipeline/file_kind.hpp"
#include "pipeline/maps.hpp"

namespace modal::detail {
namespace {

double sky_bytes(const Experiment& experiment) {
  return 8.0 * static_cast<double>(length(experiment.fields) * MultipoleOrder{experiment.lmax()}.count());
}

double map_bytes(const Experiment& experiment, Index pixels) {
  return (experiment.fields.back().field == polarisation ? 3 : 1) * 8 * static_cast<double>(pixels);
}

/// Counts the simulations with their twins and the response's skies. A run that chooses mostly needs no more.
Index simulated_skies(const MapInputs& inputs) {
  if (inputs.simulations == 0 || !inputs.simulation_files.empty()) return inputs.simulations;
  return 2 * (inputs.chooses_simulations ? 2 * first_simulations : inputs.simulations + 8);
}

}  // namespace

void check_map_outputs(const MapInputs& inputs, const Experiment& experiment, const Settings& settings) {
  namespace fs = std::filesystem;
  const SimulationOrder& order = inputs.to_write;
  const Value& key = settings["simulate.output"];
  for (Index sky = 0; sky < order.count; ++sky) {
    const Path path = order.path(sky);
    located(key.place + ": " + key.key, [&] {
      require_writable(path, static_cast<double>(order.count) * map_bytes(experiment, order.geometry.pixels()) / 2);
    });
    const FileKind kind = kind_of_file(path);
    const auto is_it = [&](const Path& input) {
      std::error_code error;
      return fs::equivalent(input, path, error);
    };
    if (kind == FileKind::other) continue;
    if (std::any_of(settings.input_files().begin(), settings.input_files().end(), is_it) || kind != FileKind::fits ||
        !MapFile(path, {}).was_simulated_here()) {
      key.reject(
          fmt::format("{} is an input or {} from elsewhere, and would be overwritten", path.string(), describe(kind)));
    }
  }
  if (!inputs.measures_skies()) return;
  located("maps.store", [&] {
    const bool exists = fs::is_directory(inputs.store);
    if (!exists && fs::exists(inputs.store)) refuse("{}: is not a folder", inputs.store.string());
    require_writable(
        exists ? inputs.store / "trial" : inputs.store,
        static_cast<double>(inputs.measured_skies() + (exists ? 0 : simulated_skies(inputs))) * sky_bytes(experiment));
  });
}

double map_memory_bytes(const MapInputs& inputs, const BandBases& bases, const Parallelism& parallelism) {
  Index pixels = inputs.to_write.geometry.pixels();
  for (const auto* files : {&inputs.data, &inputs.templates}) {
    for (const SkyFile& file : *files) pixels = std::max(pixels, file.geometry.pixels());
  }
  const double waves =
      4.0 * static_cast<double>(bases.late_basis.size() * (inputs.measured_skies() + simulated_skies(inputs) + 1)) * 4 *
      128;
  // A batch of up to eight skies, in floats.
  const bool has_batch = !inputs.data.empty() && !inputs.footprint_geometry().empty();
  const double batch =
      has_batch
          ? std::min(64 * static_cast<double>(pixels) + (inputs.is_optimal ? 40 : 8) * sky_bytes(*bases.experiment),
                     buffer_bytes(parallelism) / 2)
          : 0;
  return std::max(4 * map_bytes(*bases.experiment, pixels) + batch + 12 * sky_bytes(*bases.experiment),
                  std::min(waves, buffer_bytes(parallelism)));
}

}  // namespace modal::detail
