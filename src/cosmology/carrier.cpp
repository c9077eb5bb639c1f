#include "cosmology/carrier.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// The highest frequency in the band, with that of the acoustic peaks on top.
double highest_frequency(const Setup& setup) {
  return setup.primordial.carrier + band_half_width(setup.kmax) + 0.011 * setup.cosmology.r_star;
}

/// Halving it moves sigma by under 0.1%. At 2 pi / (3 kmax), which a low kmax gets, no product of three waves aliases.
double carrier_step(double kmax) { return std::max(2.82 / std::max(kmax, 0.2), 2.09 / kmax); }

}  // namespace

double carrier_kmax(const Cosmology& cosmology, Index lmax) {
  return std::max(2800.0, 1.4 * static_cast<double>(lmax)) / cosmology.r_star;
}

const Setup& widest_band(const std::vector<const Setup*>& bands) {
  return **std::find_if(bands.rbegin(), bands.rend(), [&](const Setup* band) { return band->kmax == bands[0]->kmax; });
}

Index highest_multipole_seen(const Setup& setup) {
  // j_l(x) falls away over a few times the cube root of l beyond l = x.
  const double turning = setup.kmax * setup.cosmology.tau0;
  Index lmax = std::lround(turning + 4 * std::cbrt(turning));
  for (const ObservedField& observed : setup.fields) lmax = std::max(lmax, 2 * observed.lmin + 2);
  return std::min(lmax, multipoles_of(setup.fields).end - 1);
}

Setup cut_at(Setup setup, Index lmax) {
  for (ObservedField& observed : setup.fields) observed.lmax = std::min(observed.lmax, lmax);
  setup.late_basis = with_columns(setup.late_basis, lmax + 1);
  // A few multipoles beyond lmax keep the ends of the splines away from it.
  const Index below = std::lower_bound(setup.ell.begin(), setup.ell.end(), lmax) - setup.ell.begin();
  setup.ell.resize(std::min(below + 4, length(setup.ell)));
  return setup;
}

std::vector<double> carrier_radii(const Setup& setup, double refine) {
  const Cosmology& cosmology = setup.cosmology;
  const double core = highest_frequency(setup) + 100;
  const double finest = carrier_step(setup.kmax);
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

bool has_carrier_steps(const Setup& setup) {
  if (!setup.has_carrier()) return false;
  const double core = highest_frequency(setup);
  const auto is_too_long = [&](double r, double next) {
    const bool is_in_core = next > setup.cosmology.r_star - core && r < setup.cosmology.r_star + core;
    return is_in_core && next - r > 1.001 * carrier_step(setup.kmax);
  };
  return std::adjacent_find(setup.r.begin(), setup.r.end(), is_too_long) == setup.r.end();
}

void require_carrier_resolved(const Transfer& transfer, const Setup& setup, const std::string& file) {
  const double omega = setup.primordial.carrier;
  const double frequency = highest_frequency(setup);
  const Index lmax = highest_multipole_seen(setup);
  const std::string command =
      fmt::format("modal-export-transfer dense.h5 --every-multipole --lmax {}", multipoles_of(setup.fields).end - 1);
  // q~ has the period 2 pi r_star / frequency in l, and its spline needs four points in each.
  const double widest = std::max(1.0, pi * setup.cosmology.r_star / (2 * frequency));
  for (Index n = 1; n < length(transfer.ell) && transfer.ell[n - 1] < lmax; ++n) {
    if (transfer.ell[n] - transfer.ell[n - 1] <= widest) continue;
    refuse("{}: /ell steps from {} to {}, but the carrier {:g} Mpc needs steps of at most {:.0f}; make a file with: {}",
           file, transfer.ell[n - 1], transfer.ell[n], omega, std::floor(widest), command);
  }
  if (const double resolved = resolved_kmax(transfer, setup.r.back() + frequency); resolved < setup.kmax) {
    refuse(
        "{}: the steps of /k resolve the carrier {:g} Mpc only below k = {:.4g} /Mpc, and kmax is {:.4g}; make a file "
        "with: {} --kmax {:.3g} AccuracyBoost=2",
        file, omega, resolved, setup.kmax, command, 1.05 * setup.kmax);
  }
}

}  // namespace modal::detail
