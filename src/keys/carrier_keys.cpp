#include "keys/carrier_keys.hpp"

#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/carrier.hpp"
#include "numerics/linear_algebra.hpp"
#include "shapes/fit.hpp"
#include "shapes/frequency.hpp"

namespace modal::detail {
namespace {

constexpr Index least_polynomials = 5;
constexpr Index most_polynomials = 8;

bool is_word(const Value& key, const char* word) { return lower_case(key.scalar()) == word; }

Index triples_of(Index functions) { return functions * (functions + 1) * (functions + 2) / 6; }

void set_primordial_modes(Setup& band, Index count) {
  band.primordial_modes = first_modes(count);
  band.primordial.count = function_count(band.primordial_modes);
}

/// Adds polynomials while they help the band's worst shape. A few shapes from all over it stand for the rest.
void choose_primordial_modes(Setup& band, const std::vector<Shape>& shapes) {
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

Setup band_at(double carrier, const std::vector<Shape>& shapes, Settings& settings, const Setup& plain,
              const Transfer& transfer) {
  Setup band = plain;
  band.primordial = {Family::carrier, false, 0, {}, {}, carrier};
  band.share_below_kmax = 1;
  if (!settings.has("radial.points")) band.r = carrier_radii(band, settings["radial.refine"].number());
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
  const Index fields = length(band.channels);
  band.late_modes = assign_fields(late, fields, function_count(late));
  band.late_basis = Array({fields * function_count(late), multipoles_of(band.channels).end});
  return band;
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

std::vector<Setup> plan_bands(Settings& settings, const Setup& plain, const Transfer& transfer,
                              const std::vector<Shape>& shapes, Reporter& reporter) {
  const Region region("plan");
  const Value& key = settings["carrier"];
  const std::vector<double> frequencies = frequencies_of(shapes, plain);
  std::vector<Index> order = first_indices(length(shapes));
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return frequencies[a] < frequencies[b]; });
  const auto shapes_between = [&](double lowest, double highest) {
    std::vector<Shape> some;
    for (const Index s : order) {
      if (frequencies[s] >= lowest && frequencies[s] <= highest) some.push_back(shapes[s]);
    }
    return some;
  };
  const double width = 2 * band_half_width(plain.kmax);
  if (key.is_number())
    return {
        band_at(key.number(), shapes_between(key.number() - width, key.number() + width), settings, plain, transfer)};

  if (shapes.empty()) reporter.warn(key.place + ": carrier: auto has no effect without shapes");
  std::vector<Setup> bands;
  auto next =
      std::find_if(order.begin(), order.end(), [&](Index s) { return frequencies[s] > plain_reach(plain.kmax); });
  if (next != order.begin() || shapes.empty()) bands.push_back(plain);
  while (next != order.end()) {
    const double lowest = frequencies[*next];
    next = std::find_if(next, order.end(), [&](Index s) { return frequencies[s] > lowest + 1.01 * width; });
    const double highest = frequencies[*(next - 1)];
    bands.push_back(
        band_at(std::round((lowest + highest) / 2 + 0.01), shapes_between(lowest, highest), settings, plain, transfer));
  }
  return bands;
}

}  // namespace modal::detail
