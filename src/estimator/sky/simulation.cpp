#include "estimator/sky/simulation.hpp"

#include <algorithm>
#include <cmath>

#include "core/memory.hpp"
#include "core/timers.hpp"

namespace modal::detail {
namespace {

/// The spectrum of the sky itself. Multipoles below lmin are not used, but a mask mixes them into those that are.
double signal_spectrum(const Experiment& experiment, const ObservedField& observed, Index l) {
  const Field field = observed.field;
  if (l < 2 || l > observed.lmax) return 0;
  const double lensed = experiment.lensed.between(field, field)[l];
  if (l < observed.lmin) return std::max(lensed, 0.0);
  const double noise = experiment.instruments[field].deconvolved_noise(l);
  return noise < 1e6 * lensed ? std::max(experiment.total.between(field, field)[l] - noise, 0.0) : lensed;
}

/// E has a part in common with T.
std::vector<DrawnPart> signal_parts(const Observer& observer, const ObservedField& observed) {
  const Experiment& experiment = observer.experiment();
  const ObservedField& first = experiment.fields.front();
  std::vector<double> own(observer.order().lmax + 1);
  std::vector<double> shared(own.size());
  for (Index l = 2; l <= observed.lmax; ++l) {
    double variance = signal_spectrum(experiment, observed, l);
    if (const double tt = signal_spectrum(experiment, first, l); observed.field != first.field && tt > 0) {
      const double te = (first.covers(l) && observed.covers(l) ? experiment.total : experiment.lensed).te[l];
      variance = std::max(variance - te * te / tt, 0.0);
      shared[l] = observer.response(observed, l) * te / std::sqrt(tt);
    }
    own[l] = observer.response(observed, l) * std::sqrt(variance);
  }
  std::vector<DrawnPart> parts{{observed.field == temperature ? Draws::signal_t : Draws::signal_e, own}};
  if (observed.field != first.field) parts.push_back({Draws::signal_t, shared});
  return parts;
}

}  // namespace

FieldRecipe::FieldRecipe(const Observer& observer, const ObservedField& observed)
    : signal(signal_parts(observer, observed)), is_uneven(!observer.noise_pattern(observed.field).empty()) {
  const std::vector<double>& spectrum = observer.experiment().instruments[observed.field].noise;
  const double level = spectrum[observed.lmin];
  const bool is_white =
      std::all_of(&spectrum[observed.lmin], &spectrum[observed.lmax] + 1, [&](double n) { return n == level; });
  if (is_white && (level == 0 || is_uneven)) {
    pixel_noise = level > 0 ? std::sqrt(level / observer.pixel_area()) : 0;
    return;
  }
  std::vector<double> amplitudes(observer.order().lmax + 1);
  for (Index l = 2; l <= observed.lmax; ++l) {
    const double own = spectrum[std::max(l, observed.lmin)];
    amplitudes[l] = std::isfinite(own) ? std::sqrt(own) : 0;
  }
  noise = {{observed.field == temperature ? Draws::noise_t : Draws::noise_e, amplitudes}};
  if (observed.field == polarisation) noise_of_b = {{Draws::noise_b, amplitudes}};
}

void add_parts(const Draws& draws, const std::vector<DrawnPart>& parts, std::complex<float>* multipoles) {
  for (const DrawnPart& part : parts) {
    const MultipoleOrder order{length(part.amplitudes) - 1};
    for_each_on_host("Modal::Simulation::draw", order.lmax + 1, [&](Index m) {
      std::vector<std::complex<float>> values(order.lmax + 1 - m);
      draws.multipoles(part.stream, m, order.lmax, values.data());
      for (Index l = m; l <= order.lmax; ++l)
        multipoles[order(l, m)] += static_cast<float>(part.amplitudes[l]) * values[l - m];
    });
  }
}

void add_pixel_noise(const Draws& draws, Draws::Stream stream, double rms, const std::vector<float>& pattern,
                     float* map) {
  for_pieces_on_host("Modal::Simulation::pixels", length(pattern) / 2, [&](Interval piece) {
    std::array<std::complex<float>, 1024> pairs;
    const auto* values = reinterpret_cast<const float*>(pairs.data());
    for (Index first = piece.begin; first < piece.end; first += length(pairs)) {
      const Interval some{first, std::min(first + length(pairs), piece.end)};
      draws.normal_pairs(stream, some, 0, pairs.data());
      const auto factor = static_cast<float>(rms);
#pragma omp simd
      for (Index n = 2 * some.begin; n < 2 * some.end; ++n) map[n] += factor * pattern[n] * values[n - 2 * some.begin];
    }
  });
}

SeenSky drawn_sky(const Observer& observer, const Draws& draws) {
  const Region region("draw");
  const std::vector<ObservedField>& fields = observer.experiment().fields;
  SeenSky sky{large_vector<std::complex<float>>(length(fields) * observer.order().count())};
  for (Index x = 0; x < length(fields); ++x) {
    const FieldRecipe recipe(observer, fields[x]);
    for (const auto* parts : {&recipe.signal, &recipe.noise})
      add_parts(draws, *parts, &sky.filled[x * observer.order().count()]);
  }
  return sky;
}

}  // namespace modal::detail
