#include <algorithm>

#include "estimator/sky/non_gaussian.hpp"
#include "estimator/sky/simulation_batch.hpp"
#include "estimator/sky/spectrum_check.hpp"
#include "keys/map_inputs.hpp"
#include "numerics/linear_algebra.hpp"
#include "pipeline/maps.hpp"

namespace modal::detail {
namespace {

/// Makes the forms that give a sky the shapes' bispectra with these amplitudes. The local shape has a set of forms of
/// its own, if a band has its tables. All other shapes have one form together in each band. Collective.
std::vector<std::vector<QuadraticForm>> forms_for(std::vector<double> fnl, const std::vector<Band>& bands,
                                                  const ShapeList& shapes, const FullForecast* forecast,
                                                  Communicator& communicator) {
  std::vector<std::vector<QuadraticForm>> sets;
  for (Index s = 0; bands.front().tables && s < length(fnl); ++s) {
    if (fnl[s] == 0) continue;
    if (auto forms = local_forms(bands.front().bases, bands.front().tables->tables, shapes.shapes[s], fnl[s])) {
      sets.push_back(std::move(*forms));
      fnl[s] = 0;
    }
  }
  std::vector<std::vector<double>> by_band(bands.size());
  for (Index b = 0; forecast && !fnl.empty() && b < length(forecast->pieces); ++b) {
    const LatePieces& pieces = forecast->pieces[b];
    std::vector<double>& sum = by_band[pieces.number];
    for (Index n = 0; n < length(pieces.members); ++n) {
      if (fnl[pieces.members[n]] == 0) continue;
      sum.resize(pieces.late.extent(1));
      add_multiple(fnl[pieces.members[n]], &pieces.late(n, 0), sum.data(), length(sum));
    }
  }
  for (Index b = 0; b < length(bands); ++b) {
    communicator.broadcast(by_band[b]);
    if (!by_band[b].empty()) sets.push_back({modal_form(bands[b].bases, Array({1, length(by_band[b])}, by_band[b]))});
  }
  return sets;
}

void warn_of_added_power(const Experiment& experiment, const WhitenedSky& term, Reporter& reporter) {
  const Array power = power_of(experiment, term);
  for (Index x = 0; x < length(experiment.fields); ++x) {
    const std::vector<PowerBin> bins = binned_power(experiment, power, x, 20);
    const auto worst =
        std::max_element(bins.begin(), bins.end(), [](const auto& a, const auto& b) { return a.power < b.power; });
    if (worst == bins.end() || worst->power < 0.05) continue;
    reporter.warn(fmt::format(
        "simulate.fnl: the non-Gaussian term adds {:.0f}% to the power of {} at l = {} to {}, which widens the "
        "scatter of the estimates and biases them; lower it",
        100 * worst->power, letter(experiment.fields[x].field), worst->multipoles.begin, worst->multipoles.end - 1));
  }
}

}  // namespace

void write_simulations(const MapInputs& inputs, const std::vector<Band>& bands, const ShapeList& shapes,
                       const FullForecast* forecast, Scheduler& scheduler) {
  const SimulationOrder& order = inputs.to_write;
  if (order.count == 0) return;
  const Region region("simulate");
  const std::vector<std::vector<QuadraticForm>> forms =
      forms_for(order.fnl, bands, shapes, forecast, scheduler.communicator());
  const Experiment& experiment = *bands.front().bases.experiment;
  Observer observer(experiment, inputs.footprints, order.geometry, inputs.has_pixel_window);
  SimulationBatch batch(observer, 1, true, {}, scheduler.parallelism());
  const auto write_sky = [&](Index n) {
    const std::function term_of = [&](const WhitenedSky& gaussian) {
      const Region quadratic("quadratic");
      WhitenedSky term(gaussian.size());
      for (const std::vector<QuadraticForm>& set : forms) {
        const WhitenedSky part = apply_forms(set, gaussian, scheduler.parallelism());
        std::transform(part.begin(), part.end(), term.begin(), term.begin(), std::plus<>());
      }
      if (n == 0) warn_of_added_power(experiment, term, scheduler.reporter());
      return term;
    };
    SkyMaps maps =
        batch.maps_of({order.seed, Draws::written, static_cast<std::uint32_t>(n)}, forms.empty() ? nullptr : term_of);
    const double t_cmb = experiment.cosmology.t_cmb;
    order.image ? write_map(order.path(n), *order.image, std::move(maps), order.geometry, t_cmb)
                : write_map(order.path(n), maps, t_cmb);
  };
  scheduler.run_tasks(fmt::format("writing {} simulated {}", order.count, order.count == 1 ? "sky" : "skies"),
                      order.count, write_sky);
  scheduler.reporter().note(fmt::format("wrote {}{}", order.path(0).string(),
                                        order.count > 1 ? " to " + order.path(order.count - 1).string() : ""));
}

}  // namespace modal::detail
