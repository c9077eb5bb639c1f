#include "bands/refinement.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "bands/planning.hpp"
#include "cosmology/carrier.hpp"
#include "forecast/convergence.hpp"
#include "numerics/linear_algebra.hpp"
#include "shapes/frequency.hpp"

namespace modal::detail {
namespace {

// The limits of the work. Each step of the primordial modes costs about three times the last.
constexpr Index primordial_steps[] = {usual_modes, 1140, 2024, 4060};
constexpr Index most_late_modes = 1200;
constexpr double most_refinement = 4;

/// Whether the primordial modes are too few for the shape.
bool is_poorly_fitted(const Forecast& forecast, Index s) {
  return forecast.doubt_of_modes[s] > most_doubt || !(forecast.fit_correlation[s] >= least_fit);
}

/// Says of each shape whether it needs a band of another kind. `fitter` is that of the default band, or empty.
std::vector<bool> need_bands(const Forecast& forecast, const std::vector<Shape>& shapes, const BandBases& plain,
                             std::optional<ShapeFitter>& fitter) {
  std::vector<Index> numbers;
  for (Index s = 0; s < length(shapes); ++s) {
    if (is_poorly_fitted(forecast, s) || forecast.fit_correlation[s] < good_fit) numbers.push_back(s);
  }
  std::vector<bool> needs(shapes.size());
  if (numbers.empty()) return needs;
  const std::vector<Pace> paces = paces_of(some_of(shapes, numbers), plain, fitter);
  // Sums and powers are for shapes that the usual modes miss, so fewer modes must grow before those are tried.
  const bool has_usual_modes = length(plain.primordial_modes) >= usual_modes;
  std::vector<Index> rest;
  for (Index n = 0; n < length(numbers); ++n) {
    needs[numbers[n]] = paces[n].frequency > 1.5 * plain_reach(plain.kmax) || (has_usual_modes && paces[n].drift);
    if (has_usual_modes && !needs[numbers[n]]) rest.push_back(numbers[n]);
  }
  const std::vector<Index> powers = powers_for(some_of(shapes, rest), plain, fitter);
  for (Index n = 0; n < length(rest); ++n) needs[rest[n]] = powers[n] >= 0;
  return needs;
}

bool has_steady_shape(const std::vector<Shape>& shapes, const BandBases& plain) {
  const std::vector<double> frequencies = frequencies_of(shapes, plain);
  return *std::min_element(frequencies.begin(), frequencies.end()) < 1;
}

/// `members` are the shapes that the first band holds, and `fitter` is that band's, or empty.
Shortfall shortfall_among(const std::vector<Index>& members, const Forecast& forecast, const std::vector<Shape>& shapes,
                          const BasisPlan& plan, const BandBases& plain, std::optional<ShapeFitter>& fitter) {
  Shortfall shortfall;
  // Every other band chooses its own modes and radii.
  if (!plain.rules().is_default) return shortfall;
  const std::vector<bool> needs_band =
      plan.carriers == Carriers::none ? need_bands(forecast, shapes, plain, fitter) : std::vector<bool>(shapes.size());
  for (const Index s : members) {
    shortfall.bands |= needs_band[s];
    if (needs_band[s]) continue;
    shortfall.primordial_modes |= is_poorly_fitted(forecast, s);
    shortfall.radii |= forecast.doubt_of_radii[s] > most_doubt / 2;
    shortfall.late_modes |= !(forecast.late_share[s] >= least_late_share);
  }
  shortfall.has_steady_shape = shortfall.bands && has_steady_shape(shapes, plain);
  return shortfall;
}

}  // namespace

Shortfall shortfall_of(const FullForecast& full, const std::vector<Shape>& shapes, const BasisPlan& plan,
                       BandFitter& fitter) {
  const LatePieces& first = full.pieces.front();
  return shortfall_among(first.members, full.summary, shapes, plan, first.band->bases, fitter.made_fitter(0));
}

std::optional<BasisPlan> likely_refinement(const BasisPlan& plan, const BandBases& first,
                                           const std::vector<Shape>& shapes) {
  // Other bands come last, and the fit of the most modes is too slow for a guess.
  if (plan.carriers != Carriers::none || length(first.primordial_modes) > primordial_steps[2]) return std::nullopt;
  std::optional<ShapeFitter> fitter(first);
  Reporter silent;
  Forecast guess;
  guess.fit_correlation = fitter->fit(shapes, silent).correlation;
  for (const double fit : guess.fit_correlation) {
    guess.doubt_of_modes.push_back(fit < good_fit ? 1 : 0);
    guess.doubt_of_radii.push_back(0);
    guess.late_share.push_back(fit < good_fit ? 0 : 1);
  }
  return refined(plan, shortfall_among(first_indices(length(shapes)), guess, shapes, plan, first, fitter));
}

void start_refining(BasisPlan& plan) {
  // With fewer radii than the default, all of them and every second one may miss the same 7%.
  plan.refine = std::max(plan.refine, 1.0);
  plan.carried_refine = std::max(plan.carried_refine, 1.0);
  plan.carried_primordial_modes = plan.carried_late_modes = 0;
  // The default modes decide which shapes get other bands.
  if (plan.carriers == Carriers::automatic && length(plan.primordial.modes) < usual_modes)
    plan = refined(plan, {true}).value_or(plan);
}

std::optional<BasisPlan> refined(BasisPlan plan, const Shortfall& shortfall) {
  const auto* step =
      std::upper_bound(std::begin(primordial_steps), std::end(primordial_steps), length(plan.primordial.modes));
  const std::vector<Mode> more =
      first_modes(step != std::end(primordial_steps) ? *step : 1, plan.order_of(plan.primordial));
  const Index late = length(plan.late.modes);
  const bool adds_modes = shortfall.primordial_modes && more.size() > plan.primordial.modes.size() &&
                          function_count(more) <= plan.primordial.most_functions;
  const bool adds_radii = shortfall.radii && plan.refine < most_refinement;
  const bool changes_late = shortfall.late_modes && (!plan.adapts_late || late < most_late_modes);
  if (adds_modes) plan.primordial.modes = more;
  if (adds_radii) plan.refine = std::min(2 * plan.refine, most_refinement);
  if (changes_late) {
    const bool was_adapted = std::exchange(plan.adapts_late, true);
    plan.late.modes = first_modes(was_adapted ? std::min(2 * late, most_late_modes) : late, plan.order_of(plan.late));
  }
  if (adds_modes || adds_radii || changes_late) return plan;
  if (!shortfall.bands) return std::nullopt;
  plan.carriers = Carriers::automatic;
  // The lower kmax of carriers would cut off the signal of a squeezed shape that does not oscillate.
  if (!shortfall.has_steady_shape) plan.kmax = plan.kmax_with_carriers;
  return plan;
}

void check_bands_ahead(const BasisPlan& plan, const BandBases& plain, const Transfer& transfer,
                       const std::vector<Shape>& shapes) {
  if (plan.carriers != Carriers::none) return;
  std::optional<ShapeFitter> fitter;
  const std::vector<Pace> paces = paces_of(shapes, plain, fitter);
  // No number of default modes reaches these shapes.
  std::vector<Index> fast;
  for (Index s = 0; s < length(shapes); ++s) {
    const std::optional<Drift>& drift = paces[s].drift;
    if ((drift ? drift->quantile(0.5) : paces[s].frequency) > 4 * plain_reach(plain.kmax)) fast.push_back(s);
  }
  if (fast.empty()) return;
  BasisPlan last = refined(plan, {false, false, false, true, has_steady_shape(shapes, plain)}).value();
  // That spares the search for each band's modes, which do not bear on the file.
  last.carried_primordial_modes = 1;
  Reporter silent;
  plan_bands(last, plain.experiment, transfer, some_of(shapes, fast), silent);
}

void report_choice(const std::vector<std::string>& keys, const Forecast& forecast, Reporter& reporter) {
  reporter.note(keys.empty() ? "bases: those given serve" : fmt::format("bases: chose {}", fmt::join(keys, " ")));
  std::vector<std::string> failures;
  for (Index s = 0; s < length(forecast.names); ++s) {
    if (doubt_of(forecast, s) <= most_doubt && forecast.fit_correlation[s] >= least_fit) continue;
    failures.push_back(fmt::format("{} is fitted to {:.1f}%", forecast.names[s], 100 * forecast.fit_correlation[s]));
    if (const double doubt = doubt_of(forecast, s); doubt > most_doubt)
      failures.back() += fmt::format(", and its sigma is at least {:.1f}% in doubt", 100 * doubt);
  }
  if (failures.empty()) return;
  const Index count = length(failures);
  failures.resize(std::min<Index>(count, 3));
  reporter.warn(fmt::format("bases: auto has reached its limits, and {} of the shapes did not converge: {}", count,
                            fmt::join(failures, "; ")));
}

}  // namespace modal::detail
