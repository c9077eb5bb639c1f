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

Interval multipoles_of(const std::vector<Channel>& channels) {
  Interval all{channels.front().lmin, 0};
  for (const Channel& channel : channels)
    all = {std::min(all.begin, channel.lmin), std::max(all.end, channel.lmax + 1)};
  return all;
}

void check_spectra(const Spectra& spectra, const std::vector<Channel>& channels) {
  for (const Channel& channel : channels) {
    for (Index l = channel.lmin; l <= channel.lmax; ++l) entry(spectra, channel.field, channel.field, l);
  }
  if (channels.size() < 2) return;
  for (Index l = channels[0].lmin; l <= channels[0].lmax; ++l) {
    if (!channels[1].covers(l)) continue;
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
  return noise[l] > 0 ? std::min(drowned_variance, noise[l] / (beam[l] * beam[l])) : 0;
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

void add_noise(Spectra& spectra, const Channel& channel, const Instrument& instrument) {
  for (Index l = channel.lmin; l <= channel.lmax; ++l) spectra.of(channel.field)[l] += instrument.deconvolved_noise(l);
}

Decorrelation decorrelate(const Spectra& total, const std::vector<Channel>& channels) {
  const Index count = length(channels);
  const Index end = multipoles_of(channels).end;
  Decorrelation result{Array({count, count, end}), Array({count, end}, std::vector<double>(count * end, 1.0))};
  const Channel& first = channels.front();
  for (Index f = 0; f < count; ++f) {
    const Field field = channels[f].field;
    for (Index l = channels[f].lmin; l <= channels[f].lmax; ++l) {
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
