#include "estimator/simulation.hpp"

#include <algorithm>
#include <cmath>

#include "core/memory.hpp"
#include "core/timers.hpp"

namespace modal::detail {
namespace {

/// The spectrum of the sky itself. Multipoles below lmin are not used, but a mask mixes them into those that are.
double signal_spectrum(const Setup& setup, const Channel& channel, Index l) {
  const Field field = channel.field;
  if (l < 2 || l > channel.lmax) return 0;
  const double lensed = setup.lensed.between(field, field)[l];
  if (l < channel.lmin) return std::max(lensed, 0.0);
  const double noise = setup.instruments[field].deconvolved_noise(l);
  return noise < 1e6 * lensed ? std::max(setup.total.between(field, field)[l] - noise, 0.0) : lensed;
}

/// Adds amplitudes[l] times a multipole of unit variance.
void add_draws(const Draws& draws, Draws::Stream stream, const std::vector<double>& amplitudes,
               Multipoles& multipoles) {
  const MultipoleOrder order{length(amplitudes) - 1};
  multipoles.resize(order.count());
  for_each_on_host("Modal::Simulation::draw", order.lmax + 1, [&](Index m) {
    for (Index l = m; l <= order.lmax; ++l) {
      if (amplitudes[l] != 0) multipoles[order(l, m)] += amplitudes[l] * draws.multipole(stream, l, m);
    }
  });
}

Pixels white_map(const Draws& draws, Draws::Stream stream, Index pixels, double spectrum) {
  const double deviation = std::sqrt(spectrum * static_cast<double>(pixels) / (4 * pi));
  Pixels map = large_vector<double>(pixels);
  for_pieces_on_host("Modal::Simulation::pixels", pixels / 2, [&](Interval piece) {
    for (Index n = piece.begin; n < piece.end; ++n) {
      const std::complex<double> pair = deviation * draws.normal_pair(stream, n);
      map[2 * n] = pair.real();
      map[2 * n + 1] = pair.imag();
    }
  });
  return map;
}

}  // namespace

SimulatedSky::SimulatedSky(const Observer& observer, const Draws& draws) : observer_(observer) {
  const Region region("draw");
  draw_signal(draws);
  for (const Channel& channel : observer.setup().channels) draw_noise(draws, channel);
}

void SimulatedSky::draw_signal(const Draws& draws) {
  const Setup& setup = observer_.setup();
  const Index end = observer_.order().lmax + 1;
  for (const Channel& channel : setup.channels) {
    const Channel& first = setup.channels.front();
    std::vector<double> own(end);
    std::vector<double> shared(end);
    for (Index l = 2; l <= channel.lmax; ++l) {
      double variance = signal_spectrum(setup, channel, l);
      if (const double tt = signal_spectrum(setup, first, l); channel.field != first.field && tt > 0) {
        const double te = (first.covers(l) && channel.covers(l) ? setup.total : setup.lensed).te[l];
        variance = std::max(variance - te * te / tt, 0.0);
        shared[l] = observer_.response(channel, l) * te / std::sqrt(tt);
      }
      own[l] = observer_.response(channel, l) * std::sqrt(variance);
    }
    add_draws(draws, channel.field == temperature ? Draws::signal_t : Draws::signal_e, own, signal_.of[channel.field]);
    add_draws(draws, Draws::signal_t, shared, signal_.of[channel.field]);
  }
}

void SimulatedSky::draw_noise(const Draws& draws, const Channel& channel) {
  const std::vector<double>& noise = observer_.setup().instruments[channel.field].noise;
  const std::vector<float>& pattern = observer_.noise_pattern(channel.field);
  const bool is_t = channel.field == temperature;
  const bool is_white =
      std::all_of(&noise[channel.lmin], &noise[channel.lmax] + 1, [&](double n) { return n == noise[channel.lmin]; });
  if (is_white && noise[channel.lmin] == 0) return;
  const std::vector<Pixels*> maps =
      is_t ? std::vector{&uneven_noise_.i} : std::vector{&uneven_noise_.q, &uneven_noise_.u};
  if (is_white && !pattern.empty()) {
    for (Pixels* map : maps) {
      *map = white_map(draws,
                       is_t             ? Draws::pixels_i
                       : map == maps[0] ? Draws::pixels_q
                                        : Draws::pixels_u,
                       length(pattern), noise[channel.lmin]);
    }
  } else {
    std::vector<double> amplitudes(observer_.order().lmax + 1);
    for (Index l = 2; l <= channel.lmax; ++l) {
      const double spectrum = noise[std::max(l, channel.lmin)];
      amplitudes[l] = std::isfinite(spectrum) ? std::sqrt(spectrum) : 0;
    }
    SkyMultipoles apart;
    SkyMultipoles& target = pattern.empty() ? even_noise_ : apart;
    add_draws(draws, is_t ? Draws::noise_t : Draws::noise_e, amplitudes, target.of[channel.field]);
    if (!is_t) add_draws(draws, Draws::noise_b, amplitudes, target.b);
    if (pattern.empty()) return;
    SkyMaps even = observer_.to_maps(apart);
    *maps[0] = std::move(is_t ? even.i : even.q);
    if (!is_t) *maps[1] = std::move(even.u);
  }
  for (Pixels* map : maps) std::transform(map->begin(), map->end(), pattern.begin(), map->begin(), std::multiplies<>());
}

SkyMultipoles SimulatedSky::sum(bool windows_noise, const SkyMultipoles& further_noise) const {
  const MultipoleOrder order = observer_.order();
  SkyMultipoles all{signal_.of, even_noise_.b};
  for (const Field field : {temperature, polarisation}) {
    for (const Multipoles* noise : {&even_noise_.of[field], &further_noise.of[field]}) {
      for (Index m = 0; !noise->empty() && m <= order.lmax; ++m) {
        for (Index l = m; l <= order.lmax; ++l) {
          const double window = windows_noise ? observer_.window(field, l) : 1;
          all.of[field][order(l, m)] += window * window * (*noise)[order(l, m)];
        }
      }
    }
  }
  return all;
}

WhitenedSky SimulatedSky::add(const std::vector<std::vector<QuadraticForm>>& sets, const Parallelism& parallelism) {
  const Region region("quadratic");
  // The forms take a sky whose covariance with the observed one is the model's, in which the noise has no pixel window.
  const WhitenedSky gaussian = observer_.whiten(sum(true, observer_.to_multipoles(uneven_noise_)));
  WhitenedSky term(gaussian.size());
  for (const std::vector<QuadraticForm>& forms : sets) {
    const WhitenedSky part = apply_forms(forms, gaussian, parallelism);
    std::transform(part.begin(), part.end(), term.begin(), term.begin(), std::plus<>());
  }
  observer_.add_coloured(term, signal_);
  return term;
}

SkyMaps SimulatedSky::maps() const {
  SkyMaps maps = observer_.to_maps(multipoles());
  for (const auto part : {&SkyMaps::i, &SkyMaps::q, &SkyMaps::u}) {
    const Pixels& noise = uneven_noise_.*part;
    std::transform(noise.begin(), noise.end(), (maps.*part).begin(), (maps.*part).begin(), std::plus<>());
  }
  return maps;
}

}  // namespace modal::detail
