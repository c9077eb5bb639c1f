#include "cosmology/spectra.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"

namespace modal::detail {
namespace {

constexpr double arcminute = pi / (180 * 60);

double entry(const Spectra& spectra, Field a, Field b, Index l) {
  const std::vector<double>& spectrum = spectra.between(a, b);
  if (spectrum.empty()) refuse("there is no {}{} spectrum", letter(a), letter(b));
  if (l >= length(spectrum)) {
    refuse("{}{} ends at l = {}, below lmax; lower lmax", letter(a), letter(b), length(spectrum) - 1);
  }
  if (!std::isfinite(spectrum[l]) || (a == b && spectrum[l] <= 0)) {
    refuse("{}{} is {} at l = {}; it must be {}", letter(a), letter(b), spectrum[l], l, a == b ? "positive" : "finite");
  }
  return spectrum[l];
}

}  // namespace

Interval multipoles_of(const std::vector<ObservedField>& fields) {
  Interval all{fields.front().lmin, 0};
  for (const ObservedField& observed : fields)
    all = {std::min(all.begin, observed.lmin), std::max(all.end, observed.lmax + 1)};
  return all;
}

void check_spectra(const Spectra& spectra, const std::vector<ObservedField>& fields) {
  for (const ObservedField& observed : fields) {
    for (Index l = observed.lmin; l <= observed.lmax; ++l) entry(spectra, observed.field, observed.field, l);
  }
  if (fields.size() < 2) return;
  for (Index l = fields[0].lmin; l <= fields[0].lmax; ++l) {
    if (!fields[1].covers(l)) continue;
    const double correlation = entry(spectra, temperature, polarisation, l) / std::sqrt(spectra.tt[l] * spectra.ee[l]);
    if (std::abs(correlation) >= 1) {
      refuse("the covariance of T and E is not positive at l = {}: TE / sqrt(TT EE) = {:.4g}", l, correlation);
    }
  }
}

std::vector<double> gaussian_beam(double fwhm_arcmin, Index lmax) {
  const double variance = std::pow(fwhm_arcmin * arcminute, 2) / (8 * std::log(2.0));
  std::vector<double> beam(lmax + 1);
  for (Index l = 0; l <= lmax; ++l) beam[l] = std::exp(-0.5 * static_cast<double>(l * (l + 1)) * variance);
  return beam;
}

double white_noise(double microkelvin_arcmin, double t_cmb) {
  return std::pow(microkelvin_arcmin * arcminute / (1e6 * t_cmb), 2);
}

double Instrument::deconvolved_noise(Index l) const {
  return noise[l] > 0 ? std::min(drowned_variance, noise[l] / (beam[l] * beam[l] * window_at(l) * window_at(l))) : 0;
}

Instrument combined(const std::vector<Instrument>& detectors) {
  Instrument all = detectors.front();
  if (detectors.size() == 1) return all;
  const bool have_one_beam =
      std::all_of(detectors.begin(), detectors.end(), [&](const Instrument& one) { return one.beam == all.beam; });
  for (Index l = 0; l < length(all.noise); ++l) {
    double weight = 0;
    for (const Instrument& one : detectors)
      weight += 1 / (have_one_beam || std::isinf(one.noise[l]) ? one.noise[l] : one.deconvolved_noise(l));
    all.noise[l] = 1 / weight;
    if (!have_one_beam) all.beam[l] = 1;
  }
  return all;
}

void add_noise(Spectra& spectra, const ObservedField& observed, const Instrument& instrument) {
  for (Index l = observed.lmin; l <= observed.lmax; ++l)
    spectra.of(observed.field)[l] += instrument.deconvolved_noise(l);
}

void replace_instrument(Spectra& total, const ObservedField& observed, Instrument& instrument, Instrument other) {
  for (Index l = observed.lmin; l <= observed.lmax; ++l) total.of(observed.field)[l] -= instrument.deconvolved_noise(l);
  instrument = std::move(other);
  add_noise(total, observed, instrument);
}

Decorrelation decorrelate(const Spectra& total, const std::vector<ObservedField>& fields) {
  const Index count = length(fields);
  const Index end = multipoles_of(fields).end;
  Decorrelation result{Array({count, count, end}), Array({count, end}, std::vector<double>(count * end, 1.0))};
  const ObservedField& first = fields.front();
  for (Index f = 0; f < count; ++f) {
    const Field field = fields[f].field;
    for (Index l = fields[f].lmin; l <= fields[f].lmax; ++l) {
      result.mix(f, f, l) = 1;
      result.variance(f, l) = total.between(field, field)[l];
      if (f == 0 || !first.covers(l)) continue;
      const double cross = total.between(first.field, field)[l];
      result.mix(f, 0, l) = -cross / result.variance(0, l);
      result.variance(f, l) += result.mix(f, 0, l) * cross;
    }
  }
  return result;
}

}  // namespace modal::detail
