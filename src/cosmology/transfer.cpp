#include "cosmology/transfer.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/radial_weights.hpp"

namespace modal::detail {

std::vector<std::pair<Index, double>> spectrum_ratios(const Transfer& transfer, const ObservedField& observed,
                                                      double kmax) {
  const std::vector<double> rebuilt = rebuilt_spectrum(transfer, observed.field, observed.field, kmax);
  const std::vector<double>& stored = transfer.unlensed.between(observed.field, observed.field);
  std::vector<std::pair<Index, double>> ratios;
  for (Index n = 0; n < length(transfer.ell); ++n) {
    if (observed.covers(transfer.ell[n])) ratios.emplace_back(n, rebuilt[n] / stored[transfer.ell[n]]);
  }
  return ratios;
}

double resolved_kmax(const Transfer& transfer, double r_max) {
  // The integrand oscillates at up to r + r_star, which the trapezium rule takes for a constant at this step.
  const double aliased_step = 2 * pi / (r_max + transfer.cosmology.r_star);
  return *std::adjacent_find(transfer.k.begin(), transfer.k.end() - 1,
                             [&](double k, double next) { return next - k > aliased_step; });
}

Interval wavenumbers_between(const Transfer& transfer, double kmin, double kmax) {
  const std::vector<double>& k = transfer.k;
  return {std::lower_bound(k.begin(), k.end(), kmin) - k.begin(),
          std::upper_bound(k.begin(), k.end(), kmax) - k.begin()};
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

double fraction_below_kmax(const Transfer& transfer, const std::vector<ObservedField>& fields, const Spectra& total,
                           double kmax) {
  const std::vector<double> spans =
      integration_weights({transfer.ell.begin(), transfer.ell.end()}, Integrator::trapezium);
  double kept = 0;
  double all = 0;
  for (const ObservedField& observed : fields) {
    const Field field = observed.field;
    for (const auto& [n, ratio] : spectrum_ratios(transfer, observed, kmax)) {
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
