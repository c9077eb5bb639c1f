#include "cosmology/carrier.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// The highest frequency in the band, with that of the acoustic peaks on top.
double highest_frequency(const BandBases& bases) {
  return bases.carrier() + band_half_width(bases.kmax) + 0.011 * bases.cosmology().r_star;
}

/// Halving it moves sigma by under 0.1%. At 2 pi / (3 kmax), which a low kmax gets, no product of three waves aliases.
double carrier_step(double kmax) { return std::max(2.82 / std::max(kmax, 0.2), 2.09 / kmax); }

bool has_carrier_steps(const BandBases& bases) {
  const double core = highest_frequency(bases);
  const auto is_too_long = [&](double r, double next) {
    const bool is_in_core = next > bases.cosmology().r_star - core && r < bases.cosmology().r_star + core;
    return is_in_core && next - r > 1.001 * carrier_step(bases.kmax);
  };
  return std::adjacent_find(bases.r.begin(), bases.r.end(), is_too_long) == bases.r.end();
}

}  // namespace

const FamilyRules carrier_rules = [] {
  FamilyRules rules;
  rules.is_default = false;
  // An oscillating shape has about as much signal in each e-fold of k.
  rules.fit_weight_power = 2;
  rules.radii_suffice = has_carrier_steps;
  rules.advice = "choose a carrier nearer to its frequency";
  return rules;
}();

double carrier_kmax(const Cosmology& cosmology, Index lmax) {
  return std::max(2800.0, 1.4 * static_cast<double>(lmax)) / cosmology.r_star;
}

Index highest_multipole_seen(const BandBases& bases) {
  // j_l(x) falls away over a few times the cube root of l beyond l = x.
  const double turning = bases.kmax * bases.cosmology().tau0;
  Index lmax = std::lround(turning + 4 * std::cbrt(turning));
  for (const ObservedField& observed : bases.fields()) lmax = std::max(lmax, 2 * observed.lmin + 2);
  return std::min(lmax, bases.lmax());
}

BandBases cut_at(BandBases bases, Index lmax) {
  auto experiment = std::make_shared<Experiment>(*bases.experiment);
  for (ObservedField& observed : experiment->fields) observed.lmax = std::min(observed.lmax, lmax);
  bases.experiment = std::move(experiment);
  bases.late_basis = with_columns(bases.late_basis, lmax + 1);
  bases.ell = multipoles_up_to(bases.ell, lmax);
  return bases;
}

std::vector<double> carrier_radii(const BandBases& bases, double refine) {
  const Cosmology& cosmology = bases.cosmology();
  const double core = highest_frequency(bases) + 100;
  const double finest = carrier_step(bases.kmax);
  // Inwards lie the sources of the lowest multipoles; outwards there are none.
  const auto step = [&](double distance, double longest) {
    const double beyond = std::max(distance - core, 0.0);
    return (finest + longest * std::tanh(0.3 * beyond * beyond / (beyond + 200) / longest)) / refine;
  };
  std::vector<double> r{cosmology.r_star};
  while (r.back() > 0) r.push_back(r.back() - step(cosmology.r_star - r.back(), 250));
  r.back() = 0;
  if (r.size() > 2 && 4 * r[r.size() - 2] < r[r.size() - 3]) r.erase(r.end() - 2);
  std::reverse(r.begin(), r.end());
  while (r.back() < 1.5 * cosmology.tau0 + core) r.push_back(r.back() + step(r.back() - cosmology.r_star, 800));
  return r;
}

void require_carrier_resolved(const Transfer& transfer, const BandBases& bases, const std::string& file) {
  const double omega = bases.carrier();
  const double frequency = highest_frequency(bases);
  const Index lmax = highest_multipole_seen(bases);
  const std::string command = fmt::format("modal-export-transfer dense.h5 --every-multipole --lmax {}", bases.lmax());
  // q~ has the period 2 pi r_star / frequency in l, and its spline needs four points in each.
  const double widest = std::max(1.0, pi * bases.cosmology().r_star / (2 * frequency));
  for (Index n = 1; n < length(transfer.ell) && transfer.ell[n - 1] < lmax; ++n) {
    if (transfer.ell[n] - transfer.ell[n - 1] <= widest) continue;
    refuse("{}: /ell steps from {} to {}, but the carrier {:g} Mpc needs steps of at most {:.0f}; make a file with: {}",
           file, transfer.ell[n - 1], transfer.ell[n], omega, std::floor(widest), command);
  }
  if (const double resolved = resolved_kmax(transfer, bases.r.back() + frequency); resolved < bases.kmax) {
    refuse(
        "{}: the steps of /k resolve the carrier {:g} Mpc only below k = {:.4g} /Mpc, and kmax is {:.4g}; make a file "
        "with: {} --kmax {:.3g} AccuracyBoost=2",
        file, omega, resolved, bases.kmax, command, 1.05 * bases.kmax);
  }
}

}  // namespace modal::detail
