#include "bands/planning.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "basis/modes.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/carrier.hpp"
#include "cosmology/power_band.hpp"
#include "shapes/band_fit.hpp"

namespace modal::detail {
namespace {

constexpr Index least_polynomials = 5;
constexpr Index most_polynomials = 8;

bool is_word(const Value& key, const char* word) { return lower_case(key.scalar()) == word; }

void set_primordial_modes(BandBases& band, Index count) {
  band.primordial_modes = first_modes(count);
  band.primordial.count = function_count(band.primordial_modes);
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
BandBases band_at(double carrier, const std::vector<Shape>& shapes, Settings& settings, BandBases band,
                  const Transfer& transfer) {
  band.primordial = {Family::carrier, false, 0, {}, {}, carrier};
  band.fraction_below_kmax = 1;
  band.adapts_late_basis = true;
  if (!settings.has("radial.points")) band.r = carrier_radii(band, settings["radial.refine"].number(0.05, 50));
  require_carrier_resolved(transfer, band, settings.input_file(settings["transfer"]).string());
  if (length(band.r) > limits::radii)
    settings["carrier"].reject(fmt::format("needs more than {} radii", limits::radii));

  if (settings.has("primordial.modes")) {
    set_primordial_modes(band, settings["primordial.modes"].integer(1, limits::modes));
  } else {
    choose_primordial_modes(band, shapes);
  }
  // The late functions fall in weight, so the triples of high ones carry no signal. They fall more slowly where the
  // carrier mixes with the acoustic peaks.
  const Index usual = (carrier < 250 ? 60 : 30) * band.primordial.count;
  const Index count = settings.has("late.modes") ? settings["late.modes"].integer(1, limits::modes) : usual;
  const std::vector<Mode> late = first_modes(count, ModeOrder::distance);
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
                                        Settings& settings, BandBases plain, const Transfer& transfer) {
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
      bands.push_back(band_at(std::round(edge + half_width), {}, settings, plain, transfer));
    } catch (const InputError&) {
      if (bands.size() < 2 || edge < needed) throw;
      break;
    }
    edge += 2 * half_width;
  }
  if (!settings.has("primordial.modes")) choose_modes_of_sums(bands, shapes, drifts);
  return bands;
}

using ByFrequency = std::multimap<double, Shape>;

std::vector<Shape> shapes_between(const ByFrequency& all, double lowest, double highest) {
  std::vector<Shape> some;
  for (auto at = all.lower_bound(lowest); at != all.upper_bound(highest); ++at) some.push_back(at->second);
  return some;
}

/// From the lowest frequency up, as few bands as reach these shapes.
std::vector<BandBases> bands_for_steady(const ByFrequency& all, Settings& settings, const BandBases& plain,
                                        const Transfer& transfer) {
  std::vector<BandBases> bands;
  auto next = all.upper_bound(plain_reach(plain.kmax));
  if (next != all.begin()) bands.push_back(plain);
  while (next != all.end()) {
    const double lowest = next->first;
    next = all.upper_bound(lowest + 2.02 * band_half_width(plain.kmax));
    const double highest = std::prev(next)->first;
    bands.push_back(band_at(std::round((lowest + highest) / 2 + 0.01), shapes_between(all, lowest, highest), settings,
                            plain, transfer));
  }
  return bands;
}

}  // namespace

bool uses_carriers(const Settings& settings) {
  const Value& key = settings["carrier"];
  if (is_word(key, "none")) return false;
  if (!key.is_number()) key.choice({"none", "auto", "a frequency in Mpc"});
  if (!is_word(key, "auto")) key.number(1, 20'000);
  for (const std::string side : {"late", "primordial"}) {
    for (const char* name : {".basis", ".special", ".order"}) {
      if (settings.is_changed(side + name))
        settings[side + name].reject("cannot be used with carrier, which makes the bases");
    }
    if (const Value& modes = settings[side + ".modes"]; !modes.is_null() && !modes.is_number())
      modes.reject("must be a count, since carrier makes the bases");
  }
  return true;
}

std::vector<BandBases> bands_of_powers(const std::vector<Shape>& shapes, const BandBases& plain, double refine) {
  std::vector<BandBases> bands;
  std::optional<ShapeFitter> of_plain;
  std::vector<Shape> left = shapes;
  for (std::vector<double>& exponents : power_exponents(plain.cosmology().ns)) {
    BandBases band = power_band(plain, std::move(exponents), refine);
    const ShapeFitter fitter(band);
    const auto needs_band = [&](const Shape& shape) {
      return fitter.correlation_of(shape) > exact_fit &&
             (of_plain ? *of_plain : of_plain.emplace(plain)).correlation_of(shape) < good_fit;
    };
    const auto rest = std::remove_if(left.begin(), left.end(), needs_band);
    if (rest != left.end()) bands.push_back(std::move(band));
    left.erase(rest, left.end());
  }
  return bands;
}

std::vector<BandBases> plan_bands(Settings& settings, const BandBases& plain, const Transfer& transfer,
                                  const std::vector<Shape>& shapes, Reporter& reporter) {
  const Region region("plan");
  const Value& key = settings["carrier"];
  const std::vector<Pace> paces = paces_of(shapes, plain);
  ByFrequency steady;
  std::vector<Shape> drifting;
  std::vector<Drift> drifts;
  for (Index s = 0; s < length(shapes); ++s) {
    if (const std::optional<Drift>& drift = paces[s].drift; drift && !key.is_number()) {
      drifting.push_back(shapes[s]);
      drifts.push_back(*drift);
    } else {
      steady.emplace(paces[s].frequency, shapes[s]);
    }
  }
  if (key.is_number()) {
    const double width = 2 * band_half_width(plain.kmax);
    return {band_at(key.number(), shapes_between(steady, key.number() - width, key.number() + width), settings, plain,
                    transfer)};
  }
  if (shapes.empty()) {
    reporter.warn(key.place + ": carrier: auto has no effect without shapes");
    return {plain};
  }

  std::vector<BandBases> bands = bands_for_steady(steady, settings, plain, transfer);
  for (BandBases& band : bands_of_powers(shapes_between(steady, 0, plain_reach(plain.kmax)), plain,
                                         settings["radial.refine"].number(0.05, 50))) {
    if (plain.multipoles().end <= 50)
      reporter.warn(key.place +
                    ": below lmax = 50 the sigma of a direction-dependent shape may be several per cent too low");
    if (settings.has("radial.points")) band.r = plain.r;
    if (length(band.r) > limits::radii) key.reject(fmt::format("needs more than {} radii", limits::radii));
    bands.push_back(std::move(band));
  }
  for (BandBases& band : bands_for_drifts(drifting, drifts, settings, plain, transfer))
    bands.push_back(std::move(band));
  std::stable_sort(bands.begin(), bands.end(),
                   [](const BandBases& a, const BandBases& b) { return a.carrier() < b.carrier(); });
  return bands;
}

}  // namespace modal::detail
