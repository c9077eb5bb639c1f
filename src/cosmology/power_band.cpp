#include "cosmology/power_band.hpp"

#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"

namespace modal::detail {
namespace {

constexpr int lowest_power = -3;
constexpr int highest_power = 6;

/// The scale-invariant triples of powers.
std::vector<Mode> power_modes() {
  std::vector<Mode> modes = first_modes(triples_of(highest_power - lowest_power + 1));
  const auto scales = [](const Mode& mode) { return mode[0] + mode[1] + mode[2] + 3 * lowest_power != 0; };
  modes.erase(std::remove_if(modes.begin(), modes.end(), scales), modes.end());
  return modes;
}

/// No product of two short waves and a long one aliases.
double power_step(double kmax) { return 2.5 / kmax; }

double outermost(const Cosmology& cosmology) { return 2.15 * cosmology.tau0; }

// On the sky such a shape has a term in ((l2 - l3) / l1)^2. The late functions begin as the default ones do. Then comes
// 1 / l^3 in two parts. With its upper part polynomials make the square, and with the lower one 1 - cos((l2 - l3) / L),
// which is a sum of products that need not cancel as far.
constexpr int smooth = 13;
constexpr int steep_above = smooth;
constexpr int steep_below = smooth + 1;
constexpr int cosines = smooth + 2;
constexpr int sines = cosines + 2;
constexpr int late_functions = sines + 2;
constexpr double parting = 20;  ///< L, and where the two parts meet

Array late_functions_of(const std::vector<ObservedField>& fields) {
  Array table = tabulate_late_basis({Family::legendre, true, late_functions, {}, {}}, fields);
  for (Index f = 0; f < length(fields); ++f) {
    const auto row = [&](int function) { return &table(f * late_functions + function, 0); };
    for (Index l = fields[f].lmin; l <= fields[f].lmax; ++l) {
      const auto x = static_cast<double>(l);
      const double steep = row(0)[l] / (x * (x + 1));
      row(steep_below)[l] = steep / (1 + std::pow(x / parting, 4));
      row(steep_above)[l] = steep - row(steep_below)[l];
      for (int degree = 0; degree < 2; ++degree) {
        row(cosines + degree)[l] = row(1 + degree)[l] * std::cos(x / parting);
        row(sines + degree)[l] = row(1 + degree)[l] * std::sin(x / parting);
      }
    }
  }
  return table;
}

std::vector<Mode> late_modes() {
  std::vector<Mode> modes = first_modes(triples_of(smooth));
  const auto add_pairs = [&](int first, int count, int third) {
    for (int j = first; j < first + count; ++j) {
      for (int i = first; i <= j; ++i) modes.push_back(sorted({i, j, third}));
    }
  };
  add_pairs(1, smooth - 1, steep_above);
  for (const int first : {1, cosines, sines}) add_pairs(first, 2, steep_below);
  return modes;
}

/// The terms cancel only in an exact radial integral, which a sharp end would spoil. This factor fades it out beyond
/// the horizon. What the transfer functions' own errors leave there counts as the inverse fourth power of its width.
double radial_fade(double r, const Cosmology& cosmology) { return std::erfc((r / cosmology.tau0 - 1.5) / 0.11) / 2; }

/// Whether the radii are even, and at least as close and as many as `power_band` makes them.
bool has_power_steps(const BandBases& bases) {
  const std::vector<double>& r = bases.r;
  const auto differs = [&](double radius, double next) { return std::abs(next - radius - r[1]) > 1e-9 * r.back(); };
  return r[1] <= 1.001 * power_step(bases.kmax) && r.back() >= outermost(bases.cosmology()) &&
         std::adjacent_find(r.begin(), r.end(), differs) == r.end();
}

}  // namespace

const FamilyRules power_rules = [] {
  FamilyRules rules;
  rules.is_default = false;
  rules.terms_cancel = true;
  // The shapes that need powers are the very combinations of them that nearly vanish, at 1e-12.
  rules.fit_cut = 1e-14;
  // On squeezed triangles the terms cancel too far to be solved for.
  rules.least_k_fraction = 0.1;
  rules.radial_factor = radial_fade;
  rules.radii_suffice = has_power_steps;
  return rules;
}();

std::vector<std::vector<double>> power_exponents(double ns) {
  const double stretch = (1 - ns) / 3;
  std::vector<std::vector<double>> all(4);
  for (int power = lowest_power; power <= highest_power; ++power) {
    // None, that of each of two power spectra, that of the whole shape, and that of its amplitude.
    const std::array tilts{0.0, power < 2 ? ns - 1 : 0, stretch * (power - 2), -2 * stretch};
    for (std::size_t n = 0; n < tilts.size(); ++n) all[n].push_back(power + tilts[n]);
  }
  return all;
}

BandBases power_band(BandBases plain, std::vector<double> exponents, double refine) {
  BandBases band = std::move(plain);
  band.primordial = {Family::powers, false, length(exponents), std::move(exponents), {}};
  band.primordial_modes = power_modes();
  band.adapts_late_basis = false;
  band.late_basis = late_functions_of(band.fields());
  band.late_modes = assign_fields(late_modes(), length(band.fields()), late_functions);
  const double step = power_step(band.kmax) / refine;
  band.r = {0};
  while (band.r.back() < outermost(band.cosmology())) band.r.push_back(step * static_cast<double>(band.r.size()));
  return band;
}

}  // namespace modal::detail
