#include "cosmology/transfer.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "numerics/radial_weights.hpp"

namespace modal::detail {
namespace {

/// For each of the file's multipoles up to the channel's lmax, its index and the rebuilt C_l over the file's.
std::vector<std::pair<Index, double>> spectrum_ratios(const Transfer& transfer, const Channel& channel, double kmax) {
  const std::vector<double> rebuilt = rebuilt_spectrum(transfer, channel.field, channel.field, kmax);
  const std::vector<double>& stored = transfer.unlensed.between(channel.field, channel.field);
  std::vector<std::pair<Index, double>> ratios;
  for (Index n = 0; n < length(transfer.ell); ++n) {
    if (channel.covers(transfer.ell[n])) ratios.emplace_back(n, rebuilt[n] / stored[transfer.ell[n]]);
  }
  return ratios;
}

}  // namespace

double resolved_kmax(const Transfer& transfer, double r_max) {
  // The integrand oscillates at up to r + r_star, which the trapezium rule takes for a constant at this step.
  const double aliased_step = 2 * pi / (r_max + transfer.cosmology.r_star);
  return *std::adjacent_find(transfer.k.begin(), transfer.k.end() - 1,
                             [&](double k, double next) { return next - k > aliased_step; });
}

double default_kmax(const Cosmology& cosmology, Index lmax) {
  return std::max(2800.0, 1.8 * static_cast<double>(lmax)) / cosmology.r_star;
}

std::vector<double> rebuilt_spectrum(const Transfer& transfer, Field a, Field b, double kmax) {
  // C_l = 4 pi \int dk / k As (k / pivot)^(ns - 1) Delta^a_l(k) Delta^b_l(k)
  const Cosmology& cosmology = transfer.cosmology;
  const std::vector<double> k(transfer.k.begin(), std::upper_bound(transfer.k.begin(), transfer.k.end(), kmax));
  std::vector<double> weights = integration_weights(k, Integrator::trapezium);
  for (Index m = 0; m < length(k); ++m) {
    weights[m] *= 4 * pi * cosmology.as * std::pow(k[m] / cosmology.pivot, cosmology.ns - 1) / k[m];
  }
  std::vector<double> spectrum(transfer.ell.size());
  for (Index n = 0; n < length(spectrum); ++n) {
    for (Index m = 0; m < length(k); ++m) spectrum[n] += weights[m] * transfer.delta[a](n, m) * transfer.delta[b](n, m);
  }
  return spectrum;
}

void check_normalisation(const Transfer& transfer, const std::vector<Channel>& channels, double kmax,
                         const std::string& file, Reporter& reporter) {
  for (const Channel& channel : channels) {
    auto ratios = spectrum_ratios(transfer, channel, kmax);
    if (ratios.empty()) continue;
    std::sort(ratios.begin(), ratios.end(),
              [](const auto& a, const auto& b) { return std::abs(a.second - 1) < std::abs(b.second - 1); });
    const auto describe = [&](const std::pair<Index, double>& ratio) {
      return fmt::format("{0}: C_l rebuilt from /transfer/{1} is {2:.4g} times /cl/unlensed/{1}{1} at l = {3}", file,
                         letter(channel.field), ratio.second, transfer.ell[ratio.first]);
    };
    if (const auto& median = ratios[ratios.size() / 2]; !(std::abs(median.second - 1) < 0.25)) {
      refuse("{}; check the units, As and the spin factor of E", describe(median));
    }
    if (std::abs(ratios.back().second - 1) > 0.02) {
      reporter.warn(describe(ratios.back()) + "; its k grid may be too short or too coarse");
    }
  }
  if (channels.size() < 2) return;
  const std::vector<double> cross = rebuilt_spectrum(transfer, temperature, polarisation, kmax);
  const Spectra& stored = transfer.unlensed;
  double agreement = 0;
  for (Index n = 0; n < length(cross); ++n) {
    const int l = transfer.ell[n];
    if (channels[0].covers(l) && channels[1].covers(l))
      agreement += cross[n] * stored.te[l] / (stored.tt[l] * stored.ee[l]);
  }
  if (agreement < 0)
    refuse("{}: TE rebuilt from /transfer/T and /transfer/E has the opposite sign to /cl/unlensed/TE", file);
}

double share_below_kmax(const Transfer& transfer, const std::vector<Channel>& channels, const Spectra& total,
                        double kmax) {
  const std::vector<double> spans =
      integration_weights({transfer.ell.begin(), transfer.ell.end()}, Integrator::trapezium);
  double kept = 0;
  double all = 0;
  for (const Channel& channel : channels) {
    const Field field = channel.field;
    for (const auto& [n, ratio] : spectrum_ratios(transfer, channel, kmax)) {
      const int l = transfer.ell[n];
      const double signal = transfer.unlensed.between(field, field)[l] / total.between(field, field)[l];
      const double weight = spans[n] * (2 * l + 1) * signal * signal;
      kept += weight * ratio * ratio;
      all += weight;
    }
  }
  return all > 0 ? std::min(1.0, kept / all) : 1;
}

}  // namespace modal::detail
