#include "bands/planning.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "cosmology/carrier.hpp"
#include "cosmology/power_band.hpp"
#include "shapes/frequency.hpp"
#include "shapes/summed_fit.hpp"

namespace modal::detail {
namespace {

constexpr Index least_polynomials = 5;
constexpr Index most_polynomials = 8;

void set_primordial_modes(BandBases& band, Index count) {
  band.primordial_modes = first_modes(count);
  band.primordial.count = function_count(band.primordial_modes);
}

BandBases default_band(const BasisPlan& plan, std::shared_ptr<const Experiment> experiment, const Transfer& transfer) {
  BandBases band;
  band.experiment = std::move(experiment);
  band.primordial = plan.primordial.functions;
  band.primordial_modes = plan.primordial.modes;
  band.primordial.count = function_count(band.primordial_modes);
  band.kmin = plan.kmin;
  band.kmax = plan.kmax;
  band.fraction_below_kmax = fraction_below_kmax(transfer, band.fields(), band.experiment->total, band.kmax);
  // Adapted functions take the place of as many polynomials.
  BasisChoice late = plan.adapts_late ? BasisChoice() : plan.late.functions;
  late.count = function_count(plan.late.modes);
  band.late_basis = tabulate_late_basis(late, band.fields());
  band.late_modes = assign_fields(plan.late.modes, length(band.fields()), late.count);
  band.adapts_late_basis = plan.adapts_late;
  band.r = plan.default_radii(band.cosmology());
  band.integrator = plan.integrator;
  band.ell = multipoles_up_to(transfer.ell, band.lmax());
  return band;
}

/// Gives a band the radii that the input lists, or else these. Refuses too many.
void set_radii(BandBases& band, const std::vector<double>& own, const BasisPlan& plan) {
  band.r = plan.radii.empty() ? own : plan.radii;
  if (length(band.r) > limits::radii)
    refuse("{}: carrier: needs more than {} radii", plan.carrier_place, limits::radii);
}

/// Adds polynomials while they help the band's worst shape. A few shapes from all over it stand for the rest.
void choose_primordial_modes(BandBases& band, const std::vector<Shape>& shapes) {
  constexpr Index few = 16;
  std::vector<Shape> some;
  for (Index n = 0; n < std::min(few, length(shapes)); ++n)
    some.push_back(shapes[length(shapes) <= few ? n : n * (length(shapes) - 1) / (few - 1)]);
  Index polynomials = least_polynomials;
  for (double missed = 1; !some.empty() && polynomials <= most_polynomials; ++polynomials) {
    set_primordial_modes(band, triples_of(2 * polynomials));
    Reporter silent;
    const std::vector<double> fits = ShapeFitter(band).fit(some, silent).correlation;
    const double before = std::exchange(missed, 1 - *std::min_element(fits.begin(), fits.end()));
    if (missed < 2e-3) return;
    if (missed > 0.85 * before) break;
  }
  set_primordial_modes(band, triples_of(2 * std::max(polynomials - 1, least_polynomials)));
}

/// `band` comes with the default bases, and the kmax that it is to have.
BandBases band_at(double carrier, const std::vector<Shape>& shapes, const BasisPlan& plan, BandBases band,
                  const Transfer& transfer) {
  band.primordial = {Family::carrier, false, 0, {}, {}, carrier};
  band.fraction_below_kmax = 1;
  band.adapts_late_basis = true;
  set_radii(band, carrier_radii(band, plan.carried_refine), plan);
  require_carrier_resolved(transfer, band, plan.transfer_file);
  if (plan.carried_primordial_modes > 0) {
    set_primordial_modes(band, plan.carried_primordial_modes);
  } else {
    choose_primordial_modes(band, shapes);
  }
  // The late functions fall in weight, so the triples of high ones carry no signal. They fall more slowly where the
  // carrier mixes with the acoustic peaks.
  const Index usual = (carrier < 250 ? 60 : 30) * band.primordial.count;
  const std::vector<Mode> late =
      first_modes(plan.carried_late_modes > 0 ? plan.carried_late_modes : usual, ModeOrder::distance);
  const Index fields = length(band.fields());
  band.late_modes = assign_fields(late, fields, function_count(late));
  band.late_basis = Array({fields * function_count(late), band.multipoles().end});
  return band;
}

/// One more polynomial, if that mends a sum, as it does under an envelope with 1 / k.
void choose_modes_of_sums(std::vector<BandBases>& bands, const std::vector<Shape>& shapes,
                          const std::vector<Drift>& drifts) {
  const auto doubt_with = [&](Index polynomials) {
    std::vector<const BandBases*> all_bases;
    for (BandBases& band : bands) {
      set_primordial_modes(band, triples_of(2 * polynomials));
      all_bases.push_back(&band);
    }
    Reporter silent;
    const std::vector<double> doubts = SummedFitter(all_bases, bands.front()).fit(shapes, drifts, silent).doubt;
    return *std::max_element(doubts.begin(), doubts.end());
  };
  const double doubt = doubt_with(least_polynomials);
  if (doubt < 0.75 * most_doubt || doubt_with(least_polynomials + 1) < 0.7 * doubt) return;
  for (BandBases& band : bands) set_primordial_modes(band, triples_of(2 * least_polynomials));
}

/// Bands side by side for all the frequencies of drifting shapes. Where those are fast only at a low K, as resonance
/// is, a band ends at a lower kmax, which makes it wider and far cheaper.
std::vector<BandBases> bands_for_drifts(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts,
                                        const BasisPlan& plan, BandBases plain, const Transfer& transfer) {
  if (shapes.empty()) return {};
  const auto largest = [&](const auto& of_drift) {
    double value = of_drift(drifts.front());
    for (const Drift& drift : drifts) value = std::max(value, of_drift(drift));
    return value;
  };
  // The last of the signal is left to what the transfer file resolves.
  const double needed = largest([](const Drift& drift) { return drift.quantile(0.96); });
  const double wanted = largest([](const Drift& drift) { return drift.quantile(0.993); });
  std::vector<BandBases> bands;
  for (double edge = -largest([](const Drift& drift) { return -drift.lowest(); }); bands.size() < 2 || edge < wanted;) {
    // No side is longer than K / 2, and the piece needs some room to fade.
    if (!bands.empty()) {
      const double below = bands.back().carrier();
      const double extent = largest([=](const Drift& drift) { return drift.extent(below); });
      plain.kmax = std::clamp(0.6 * extent, plain.kmax / 4, plain.kmax);
    }
    // Neighbours share the work, so they may stand further apart than each would reach alone.
    const double half_width = 1.3 * band_half_width(plain.kmax);
    try {
      bands.push_back(band_at(std::round(edge + half_width), {}, plan, plain, transfer));
    } catch (const InputError&) {
      if (bands.size() < 2 || edge < needed) throw;
      break;
    }
    edge += 2 * half_width;
  }
  if (plan.carried_primordial_modes == 0) choose_modes_of_sums(bands, shapes, drifts);
  return bands;
}

using ByFrequency = std::multimap<double, Shape>;

std::vector<Shape> shapes_between(const ByFrequency& all, double lowest, double highest) {
  std::vector<Shape> some;
  for (auto at = all.lower_bound(lowest); at != all.upper_bound(highest); ++at) some.push_back(at->second);
  return some;
}

/// From the lowest frequency up, as few bands as reach these shapes.
std::vector<BandBases> bands_for_steady(const ByFrequency& all, const BasisPlan& plan, const BandBases& plain,
                                        const Transfer& transfer) {
  std::vector<BandBases> bands;
  auto next = all.upper_bound(plain_reach(plain.kmax));
  if (next != all.begin()) bands.push_back(plain);
  while (next != all.end()) {
    const double lowest = next->first;
    next = all.upper_bound(lowest + 2.02 * band_half_width(plain.kmax));
    const double highest = std::prev(next)->first;
    bands.push_back(band_at(std::round((lowest + highest) / 2 + 0.01), shapes_between(all, lowest, highest), plan,
                            plain, transfer));
  }
  return bands;
}

}  // namespace

std::vector<Index> powers_for(const std::vector<Shape>& shapes, const BandBases& plain,
                              std::optional<ShapeFitter>& of_plain) {
  const std::vector<std::vector<double>> lists = power_exponents(plain.cosmology().ns);
  std::vector<Index> numbers(shapes.size(), -1);
  for (Index list = 0; list < length(lists) && !shapes.empty(); ++list) {
    const ShapeFitter fitter(power_band(plain, lists[list], 1));
    for (Index s = 0; s < length(shapes); ++s) {
      if (numbers[s] >= 0 || fitter.correlation_of(shapes[s]) <= exact_fit) continue;
      if ((of_plain ? *of_plain : of_plain.emplace(plain)).correlation_of(shapes[s]) < good_fit) numbers[s] = list;
    }
  }
  return numbers;
}

std::vector<BandBases> plan_bands(const BasisPlan& plan, std::shared_ptr<const Experiment> experiment,
                                  const Transfer& transfer, const std::vector<Shape>& shapes, Reporter& reporter) {
  const BandBases plain = default_band(plan, std::move(experiment), transfer);
  if (plan.carriers == Carriers::automatic && shapes.empty())
    reporter.warn(plan.carrier_place + ": carrier: auto has no effect without shapes");
  if (plan.carriers == Carriers::none || (plan.carriers == Carriers::automatic && shapes.empty())) return {plain};
  const Region region("plan");
  ByFrequency steady;
  if (plan.carriers == Carriers::one) {
    const std::vector<double> frequencies = frequencies_of(shapes, plain);
    for (Index s = 0; s < length(shapes); ++s) steady.emplace(frequencies[s], shapes[s]);
    const double width = 2 * band_half_width(plain.kmax);
    return {band_at(plan.carrier, shapes_between(steady, plan.carrier - width, plan.carrier + width), plan, plain,
                    transfer)};
  }
  std::optional<ShapeFitter> fitter;
  const std::vector<Pace> paces = paces_of(shapes, plain, fitter);
  std::vector<Shape> drifting;
  std::vector<Drift> drifts;
  for (Index s = 0; s < length(shapes); ++s) {
    if (const std::optional<Drift>& drift = paces[s].drift) {
      drifting.push_back(shapes[s]);
      drifts.push_back(*drift);
    } else {
      steady.emplace(paces[s].frequency, shapes[s]);
    }
  }
  std::vector<BandBases> bands = bands_for_steady(steady, plan, plain, transfer);
  const std::vector<Index> lists = powers_for(shapes_between(steady, 0, plain_reach(plain.kmax)), plain, fitter);
  for (const Index list : std::set(lists.begin(), lists.end())) {
    if (list < 0) continue;
    if (plain.lmax() < 50)
      reporter.warn(plan.carrier_place +
                    ": below lmax = 50 the sigma of a direction-dependent shape may be several per cent too low");
    BandBases& band =
        bands.emplace_back(power_band(plain, power_exponents(plain.cosmology().ns)[list], plan.carried_refine));
    set_radii(band, band.r, plan);
  }
  for (BandBases& band : bands_for_drifts(drifting, drifts, plan, plain, transfer)) bands.push_back(std::move(band));
  std::stable_sort(bands.begin(), bands.end(),
                   [](const BandBases& a, const BandBases& b) { return a.carrier() < b.carrier(); });
  return bands;
}

}  // namespace modal::detail
