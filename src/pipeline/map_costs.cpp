// What measuring maps costs. As in projection/costs.hpp, each step counts as the operations that a product of doubles
// would do in its time. The factors come from the timings of T and T+E jobs from lmax 700 to 2000.

#include <algorithm>
#include <cmath>

#include "keys/map_inputs.hpp"
#include "pipeline/maps.hpp"

namespace modal::detail {
namespace {

/// The cost of each step on the pixels, for all the maps of one sky.
struct PixelCosts {
  PixelCosts(const MapInputs& inputs, const Experiment& experiment, const Geometry& geometry) {
    const auto values = static_cast<double>(
        (stokes_of(experiment.fields.back().field).end - stokes_of(experiment.fields.front().field).begin) *
        geometry.pixels());
    const double transform = values * (300 + 0.45 * static_cast<double>(experiment.lmax()));
    const double filling = inputs.footprint_geometry().empty() ? 0 : 1800 * values;
    // The optimal filter takes some 15 iterations of four transforms and a cycle of the filling.
    const double filtering = inputs.is_optimal ? 15 * (4 * transform + filling / 8) : 0;
    writing = 5 * transform;
    reading = 20 * transform + filtering;
    passage = inputs.footprint_geometry().empty() ? 0 : 2 * transform + filling + filtering;
  }

  double writing, reading, passage;
};

/// The cost of each step on the rings of one late basis.
struct RingCosts {
  explicit RingCosts(const BandBases& bases) {
    const auto lmax = static_cast<double>(bases.lmax());
    const auto functions = static_cast<double>(bases.late_basis.extent(0));
    maps = functions * lmax * lmax * (lmax + 360);
    cube = 5 * static_cast<double>(bases.late_modes.size()) * lmax * lmax;
    gradient = 3 * maps + 3 * std::pow(functions, 3) * lmax * lmax;
  }

  double maps, cube, gradient;
};

}  // namespace

double simulation_flops(const MapInputs& inputs, const std::vector<Band>& bands) {
  const SimulationOrder& order = inputs.to_write;
  if (order.count == 0) return 0;
  double flops = PixelCosts(inputs, *bands.front().bases.experiment, order.geometry).writing;
  const bool is_gaussian = std::all_of(order.fnl.begin(), order.fnl.end(), [](double fnl) { return fnl == 0; });
  for (Index n = 0; !is_gaussian && n < length(bands); ++n) flops += RingCosts(bands[n].bases).gradient;
  return static_cast<double>(order.count) * flops;
}

double map_flops(const MapInputs& inputs, const std::vector<Band>& bands) {
  if (!inputs.measures_skies()) return 0;
  const Experiment& experiment = *bands.front().bases.experiment;
  const PixelCosts pixels(inputs, experiment, inputs.first_sky().geometry);
  const bool are_drawn = inputs.simulation_files.empty();
  const bool has_twins = are_drawn && inputs.simulations >= 4 && pixels.passage > 0;
  // A run that chooses takes 16 simulations or more, and mostly no more than 40.
  const auto simulations = static_cast<double>(has_twins && inputs.chooses_simulations ? 24 : inputs.simulations);
  const auto data = static_cast<double>(inputs.measured_skies());
  const double draws = !inputs.data.empty() && (experiment.fsky < 1 || inputs.is_optimal) ? 8 : 0;
  double flops = data * pixels.reading + simulations * (are_drawn ? pixels.passage : pixels.reading);
  for (const Band& band : bands) {
    const RingCosts rings(band.bases);
    flops += (data + simulations) * (rings.maps + (simulations > 0 ? 2.5 : 1) * rings.cube);
    flops += draws * (rings.gradient + (has_twins ? 1.5 : 3) * (pixels.passage + 2 * rings.maps + 5 * rings.cube));
    if (has_twins) flops += simulations * (rings.maps + 11 * rings.cube);
    if (!has_twins && simulations >= 4 && bands.size() == 1) flops += 8 * 3 * rings.gradient;
  }
  return flops;
}

}  // namespace modal::detail
