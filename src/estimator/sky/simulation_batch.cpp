#include "estimator/sky/simulation_batch.hpp"

#include <algorithm>

#include "core/memory.hpp"
#include "core/timers.hpp"
#include "estimator/sky/sky_checks.hpp"
#include "estimator/sky/twins.hpp"

namespace modal::detail {

Index SimulationBatch::size_for(const Observer& observer, Index wanted, Index copies, const Parallelism& parallelism) {
  // Eight skies fill the vectors of the products, and two passes of the filling.
  const std::vector<ObservedField>& fields = observer.experiment().fields;
  const auto each = static_cast<double>((fields.back().field == temperature ? 4 : 8) * observer.geometry().pixels() +
                                        8 * copies * length(fields) * observer.order().count());
  Index most = 8;
  while (most > 1 && static_cast<double>(most) * each > buffer_bytes(parallelism) / 2) most /= 2;
  return std::clamp<Index>(wanted, 1, most);
}

SimulationBatch::SimulationBatch(Observer& observer, Index size, bool is_lone, const Weights& weights,
                                 const Parallelism& parallelism)
    : observer_(observer),
      is_lone_(is_lone),
      weights_(weights),
      pixels_(observer.geometry().pixels()),
      parallelism_(parallelism) {
  const Region region("prepare");
  for (const ObservedField& observed : observer.experiment().fields) {
    FieldRecipe recipe(observer, observed);
    const bool has_spin = observed.field == polarisation;
    const bool has_b = has_spin && (is_lone || !recipe.noise_of_b.empty() || observer.quadrature().iterations > 0);
    const PixelTransform::Size shape{observer.order().lmax, has_spin ? 2 : 0, size, has_b};
    fields_.push_back({observed.field, std::move(recipe), observer.transform(shape, is_lone, parallelism)});
  }
  const PixelTransform::Size& largest = fields_.back().transform->size();
  maps_ = large_vector<float>(largest.maps() * pixels_);
  multipoles_ = large_vector<std::complex<float>>(largest.fields() * observer.order().count());
}

void SimulationBatch::draw_multipoles(const FieldSteps& steps, const std::vector<Draws>& skies, bool has_signal,
                                      bool has_noise) {
  const Region region("draw");
  const PixelTransform::Size& size = steps.transform->size();
  const Index count = observer_.order().count();
  std::fill_n(multipoles_.begin(), size.fields() * count, 0);
  for (Index n = 0; n < length(skies); ++n) {
    if (has_signal) add_parts(skies[n], steps.recipe.signal, &multipoles_[n * count]);
    if (has_noise) add_parts(skies[n], steps.recipe.noise, &multipoles_[n * count]);
    if (has_noise && size.has_b) add_parts(skies[n], steps.recipe.noise_of_b, &multipoles_[(size.skies + n) * count]);
  }
}

void SimulationBatch::synthesise(const FieldSteps& steps, Index skies) {
  const Region region("synthesis");
  steps.transform->synthesise(multipoles_.data(), maps_.data(), 0, 1, nullptr);
  const std::optional<CarWindow>& window = observer_.map_window();
  for (Index map = 0; window && map < steps.parts() * skies; ++map) window->apply(&maps_[map * pixels_]);
}

void SimulationBatch::add_uneven_noise(const FieldSteps& steps, const std::vector<Draws>& skies) {
  const FieldRecipe& recipe = steps.recipe;
  if (recipe.is_uneven && !recipe.noise.empty()) {
    draw_multipoles(steps, skies, false, true);
    const Region region("synthesis");
    steps.transform->synthesise(multipoles_.data(), maps_.data(), 1, 1, observer_.noise_pattern(steps.field).data());
  }
  const Region region("draw");
  for (Index map = 0; recipe.pixel_noise > 0 && map < steps.parts() * length(skies); ++map) {
    add_pixel_noise(skies[map / steps.parts()], steps.stream_of(map), recipe.pixel_noise,
                    observer_.pixel_pattern(steps.field), &maps_[map * pixels_]);
  }
}

/// Adds to field number x of each sum the multipoles of its sky's noise, before a level or a pattern has scaled that.
void SimulationBatch::add_unit_noise(Index x, const std::vector<Draws>& skies, std::vector<WhitenedSky>& sums) {
  const FieldSteps& steps = fields_[x];
  const Index count = observer_.order().count();
  for (const DrawnPart& part : steps.recipe.noise) {
    for (Index n = 0; n < length(skies); ++n)
      add_parts(skies[n], {{part.stream, std::vector<double>(part.amplitudes.size(), 1)}}, &sums[n][x * count]);
  }
  if (steps.recipe.pixel_noise == 0) return;
  const auto add = [&](const std::vector<RingPair>& rings, Index part, const PixelTransform& transform) {
    for (Index map = 0; map < steps.parts() * length(skies); ++map)
      draw_white_map(skies[map / steps.parts()], steps.stream_of(map), rings, part, &maps_[map * pixels_of(rings)]);
    transform.analyse(maps_.data(), multipoles_.data(), nullptr);
    for (Index n = 0; n < length(skies); ++n) {
      std::complex<float>* sum = &sums[n][x * count];
      std::transform(sum, sum + count, &multipoles_[n * count], sum, std::plus<>());
    }
  };
  add(observer_.quadrature().rings, 0, *steps.transform);
  Index part = 0;
  const PixelTransform::Size size{observer_.order().lmax, steps.transform->size().spin, length(skies)};
  for (const std::vector<RingPair>& rings : rings_beyond(observer_))
    add(rings, ++part, *ring_transform(make_grid(rings), size, parallelism_));
}

std::vector<WhitenedSky> SimulationBatch::twins(const std::vector<Draws>& skies) {
  const Region region("twins");
  std::vector<WhitenedSky> all(skies.size());
  for (WhitenedSky& sky : all) sky = large_vector<std::complex<float>>(length(fields_) * observer_.order().count());
  for (Index x = 0; x < length(fields_); ++x) add_unit_noise(x, skies, all);
  for (Index n = 0; n < length(skies); ++n) all[n] = make_twin(observer_, skies[n], std::move(all[n]));
  return all;
}

/// The whitened term, unless it is empty, is added to the first sky.
void SimulationBatch::draw_maps(Index x, const std::vector<Draws>& skies, const WhitenedSky& term) {
  draw_multipoles(fields_[x], skies, true, !fields_[x].recipe.is_uneven);
  if (!term.empty()) observer_.add_coloured(x, term, multipoles_.data());
  synthesise(fields_[x], length(skies));
  add_uneven_noise(fields_[x], skies);
}

std::vector<SeenSky> SimulationBatch::analyse(Index skies, const MapMaker& make_and_clean) {
  const Index count = observer_.order().count();
  std::vector<SeenSky> seen(skies);
  const auto take = [&](Index x, WhitenedSky SeenSky::*part) {
    for (Index n = 0; n < skies; ++n) {
      WhitenedSky& own = seen[n].*part;
      if (own.empty()) own = large_vector<std::complex<float>>(length(fields_) * count);
      std::copy_n(&multipoles_[n * count], count, &own[x * count]);
    }
  };
  for (Index x = 0; x < length(fields_); ++x) {
    const FieldSteps& steps = fields_[x];
    make_and_clean(x);
    const Region region("analysis");
    if (weights_[steps.field]) {
      steps.transform->analyse(maps_.data(), multipoles_.data(), weights_[steps.field]);
      take(x, &SeenSky::weighted);
    }
    steps.transform->analyse_iterating(maps_.data(), multipoles_.data(), observer_.quadrature().iterations);
    take(x, &SeenSky::filled);
  }
  return seen;
}

std::vector<SeenSky> SimulationBatch::observe(const std::vector<Draws>& skies) {
  return analyse(length(skies), [&](Index x) {
    draw_maps(x, skies, {});
    observer_.clean(maps_.data(), fields_[x].parts() * length(skies), fields_[x].field);
  });
}

std::vector<SeenSky> SimulationBatch::observe(const std::vector<WhitenedSky>& skies) {
  return analyse(length(skies), [&](Index x) {
    std::fill(multipoles_.begin(), multipoles_.end(), 0);
    for (Index n = 0; n < length(skies); ++n)
      observer_.add_coloured(x, skies[n], &multipoles_[n * observer_.order().count()]);
    synthesise(fields_[x], length(skies));
    observer_.clean(maps_.data(), fields_[x].parts() * length(skies), fields_[x].field);
  });
}

SeenSky SimulationBatch::observe(const SkyMaps& maps, const PerField<Mask>& masks,
                                 const std::function<void(const float*)>& inspect) {
  std::vector<SeenSky> seen = analyse(1, [&](Index x) {
    const Field field = fields_[x].field;
    for (Index part = 0; part < fields_[x].parts(); ++part) {
      // Floats would lose the fluctuations beside a monopole of 2.7 K.
      const Pixels& map = maps[stokes_of(field).begin + part];
      const double level = field == temperature ? typical_value(map, observer_.mask(field)) : 0;
      std::transform(map.begin(), map.end(), &maps_[part * pixels_],
                     [=](double value) { return static_cast<float>(value - level); });
    }
    observer_.clean(maps_.data(), fields_[x].parts(), field, masks[field]);
    if (x == 0 && inspect) inspect(maps_.data());
  });
  if (fields_.back().field == polarisation)
    seen[0].b.assign(multipoles_.end() - observer_.order().count(), multipoles_.end());
  return std::move(seen[0]);
}

SkyMaps SimulationBatch::take_maps(const MapMaker& make) {
  SkyMaps maps;
  for (Index x = 0; x < length(fields_); ++x) {
    make(x);
    for (Index part = 0; part < fields_[x].parts(); ++part) {
      Pixels& map = maps[stokes_of(fields_[x].field).begin + part] = large_vector<double>(pixels_);
      std::copy_n(&maps_[part * pixels_], pixels_, map.begin());
    }
  }
  return maps;
}

SkyMaps SimulationBatch::maps_of(const SeenSky& sky) {
  const Index count = observer_.order().count();
  return take_maps([&](Index x) {
    std::fill(std::copy_n(&sky.filled[x * count], count, multipoles_.begin()), multipoles_.end(), 0);
    synthesise(fields_[x], 1);
  });
}

/// Returns the sky as it will be observed. Its noise is scaled for any window that the weights lack, so that its
/// covariance with the observed sky is the model's.
WhitenedSky SimulationBatch::gaussian_part(const Draws& draws) {
  const MultipoleOrder order = observer_.order();
  SeenSky sky{WhitenedSky(length(fields_) * order.count())};
  for (Index x = 0; x < length(fields_); ++x) {
    const FieldSteps& steps = fields_[x];
    if (steps.recipe.is_uneven) {
      std::fill(maps_.begin(), maps_.end(), 0);
      add_uneven_noise(steps, {draws});
      for (Index part = 0; part < steps.parts(); ++part) observer_.take_noise(&maps_[part * pixels_], steps.field);
      steps.transform->analyse_iterating(maps_.data(), multipoles_.data(), observer_.quadrature().iterations);
    } else {
      draw_multipoles(steps, {draws}, false, true);
    }
    std::complex<float>* own = &sky.filled[x * order.count()];
    for (Index m = 0; m <= order.lmax; ++m) {
      for (Index l = m; l <= order.lmax; ++l)
        own[order(l, m)] =
            static_cast<float>(std::pow(observer_.unmodelled_window(steps.field, l), 2)) * multipoles_[order(l, m)];
    }
    add_parts(draws, steps.recipe.signal, own);
  }
  return observer_.whiten(sky);
}

SkyMaps SimulationBatch::maps_of(const Draws& draws, const std::function<WhitenedSky(const WhitenedSky&)>& term_of) {
  const WhitenedSky term = term_of ? term_of(gaussian_part(draws)) : WhitenedSky();
  return take_maps([&](Index x) { draw_maps(x, {draws}, term); });
}

}  // namespace modal::detail
