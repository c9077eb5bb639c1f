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

Multipoles drawn(const Draws& draws, const std::vector<DrawnPart>& parts) {
  if (parts.empty()) return {};
  Multipoles multipoles(MultipoleOrder{length(parts.front().amplitudes) - 1}.count());
  add_parts(draws, parts, multipoles.data());
  return multipoles;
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

template <class Real>
void add_parts(const Draws& draws, const std::vector<DrawnPart>& parts, std::complex<Real>* multipoles) {
  for (const DrawnPart& part : parts) {
    const MultipoleOrder order{length(part.amplitudes) - 1};
    for_each_on_host("Modal::Simulation::draw", order.lmax + 1, [&](Index m) {
      std::vector<std::complex<float>> values(order.lmax + 1 - m);
      draws.multipoles(part.stream, m, order.lmax, values.data());
      for (Index l = m; l <= order.lmax; ++l)
        multipoles[order(l, m)] += static_cast<Real>(part.amplitudes[l]) * std::complex<Real>(values[l - m]);
    });
  }
}

template <class Real>
void add_pixel_noise(const Draws& draws, Draws::Stream stream, double rms, const std::vector<float>& pattern,
                     Real* map) {
  for_pieces_on_host("Modal::Simulation::pixels", length(pattern) / 2, [&](Interval piece) {
    std::array<std::complex<float>, 1024> pairs;
    const auto* values = reinterpret_cast<const float*>(pairs.data());
    for (Index first = piece.begin; first < piece.end; first += length(pairs)) {
      const Interval some{first, std::min(first + length(pairs), piece.end)};
      draws.normal_pairs(stream, some, 0, pairs.data());
      const auto factor = static_cast<Real>(rms);
#pragma omp simd
      for (Index n = 2 * some.begin; n < 2 * some.end; ++n) map[n] += factor * pattern[n] * values[n - 2 * some.begin];
    }
  });
}

template void add_parts(const Draws&, const std::vector<DrawnPart>&, std::complex<float>*);
template void add_pixel_noise(const Draws&, Draws::Stream, double, const std::vector<float>&, float*);

SimulatedSky::SimulatedSky(const Observer& observer, const Draws& draws) : observer_(observer) {
  const Region region("draw");
  for (const ObservedField& observed : observer.experiment().fields) {
    const FieldRecipe recipe(observer, observed);
    signal_.of[observed.field] = drawn(draws, recipe.signal);
    draw_noise(draws, recipe, observed.field);
  }
}

void SimulatedSky::draw_noise(const Draws& draws, const FieldRecipe& recipe, Field field) {
  SkyMultipoles apart;
  SkyMultipoles& target = recipe.is_uneven ? apart : even_noise_;
  target.of[field] = drawn(draws, recipe.noise);
  if (field == polarisation) target.b = drawn(draws, recipe.noise_of_b);
  if (!recipe.is_uneven) return;
  const std::vector<float>& pattern = observer_.noise_pattern(field);
  SkyMaps coloured = observer_.to_maps(apart);
  for (const auto& [part, stream] : {std::pair(&SkyMaps::i, Draws::pixels_i), std::pair(&SkyMaps::q, Draws::pixels_q),
                                     std::pair(&SkyMaps::u, Draws::pixels_u)}) {
    if ((part == &SkyMaps::i) != (field == temperature)) continue;
    Pixels& map = uneven_noise_.*part = std::move(coloured.*part);
    std::transform(map.begin(), map.end(), pattern.begin(), map.begin(), std::multiplies<>());
    if (recipe.pixel_noise == 0) continue;
    map = large_vector<double>(length(pattern));
    add_pixel_noise(draws, stream, recipe.pixel_noise, observer_.pixel_pattern(field), map.data());
  }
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
    if (const auto& window = observer_.map_window(); window && !(maps.*part).empty())
      window->apply((maps.*part).data());
    const Pixels& noise = uneven_noise_.*part;
    std::transform(noise.begin(), noise.end(), (maps.*part).begin(), (maps.*part).begin(), std::plus<>());
  }
  return maps;
}

}  // namespace modal::detail
