#include <algorithm>

#include "core/refuse.hpp"
#include "estimator/sky/non_gaussian.hpp"
#include "estimator/sky/simulation.hpp"
#include "estimator/sky/spectrum_check.hpp"
#include "keys/map_inputs.hpp"
#include "numerics/linear_algebra.hpp"
#include "pipeline/maps.hpp"

namespace modal::detail {
namespace {

/// The form of what one late basis holds of shapes with these amplitudes, if that is anything. Collective; the piece is
/// on the root, and null elsewhere.
std::optional<QuadraticForm> broadcast_form(const LatePiece* piece, const std::vector<double>& fnl, BandBases bases,
                                            Communicator& communicator) {
  std::vector<double> coefficients;
  for (Index n = 0; piece && n < length(piece->members); ++n) {
    if (fnl.empty() || fnl[piece->members[n]] == 0) continue;
    coefficients.resize(piece->coefficients.extent(1));
    add_multiple(fnl[piece->members[n]], &piece->coefficients(n, 0), coefficients.data(), length(coefficients));
  }
  communicator.broadcast(coefficients);
  if (coefficients.empty()) return std::nullopt;
  if (piece) bases = *piece->bases;
  communicator.broadcast(bases.late_basis);
  communicator.broadcast(bases.late_modes);
  return modal_form(bases, Array({1, length(coefficients)}, coefficients));
}

/// The local shape has forms of its own; all others share one for each late basis. The forms of each set have one
/// shape. Collective.
std::vector<std::vector<QuadraticForm>> forms_for(std::vector<double> fnl, const BandBases& bases, const Tables& tables,
                                                  const ShapeList& shapes, const std::vector<LatePiece>& pieces,
                                                  Communicator& communicator) {
  std::vector<std::vector<QuadraticForm>> sets;
  for (Index s = 0; !tables.r.empty() && s < length(fnl); ++s) {
    if (fnl[s] == 0) continue;
    if (auto forms = local_forms(bases, tables, shapes.shapes[s], fnl[s])) {
      sets.push_back(std::move(*forms));
      fnl[s] = 0;
    }
  }
  Index count = length(pieces);
  communicator.broadcast(count);
  for (Index n = 0; n < count; ++n) {
    if (auto form = broadcast_form(communicator.is_root() ? &pieces[n] : nullptr, fnl, bases, communicator))
      sets.push_back({std::move(*form)});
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

void write_simulations(const MapInputs& inputs, const BandBases& bases, const Tables& tables, const ShapeList& shapes,
                       const std::vector<LatePiece>& pieces, Scheduler& scheduler) {
  const SimulationOrder& order = inputs.to_write;
  if (order.count == 0) return;
  const Region region("simulate");
  const std::vector<std::vector<QuadraticForm>> forms =
      forms_for(order.fnl, bases, tables, shapes, pieces, scheduler.communicator());
  const Observer observer(*bases.experiment, inputs.footprints, order.geometry, inputs.has_pixel_window,
                          scheduler.parallelism());
  scheduler.run_tasks(fmt::format("writing {} simulated {}", order.count, order.count == 1 ? "sky" : "skies"),
                      order.count, [&](Index n) {
                        SimulatedSky sky(observer, {order.seed, Draws::written, static_cast<std::uint32_t>(n)});
                        if (!forms.empty()) {
                          const WhitenedSky term = sky.add(forms, scheduler.parallelism());
                          if (n == 0) warn_of_added_power(*bases.experiment, term, scheduler.reporter());
                        }
                        const double t_cmb = bases.cosmology().t_cmb;
                        order.image ? write_map(order.path(n), *order.image, sky.maps(), order.geometry, t_cmb)
                                    : write_map(order.path(n), sky.maps(), t_cmb);
                      });
  scheduler.reporter().note(fmt::format("wrote {}{}", order.path(0).string(),
                                        order.count > 1 ? " to " + order.path(order.count - 1).string() : ""));
}

}  // namespace modal::detail
