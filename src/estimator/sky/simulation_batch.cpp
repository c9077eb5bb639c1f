#include "estimator/sky/simulation_batch.hpp"

#include <algorithm>

#include "core/memory.hpp"
#include "core/timers.hpp"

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

SimulationBatch::SimulationBatch(Observer& observer, Index size, const Weights& weights, const Parallelism& parallelism)
    : observer_(observer), weights_(weights), pixels_(observer.geometry().pixels()) {
  const Region region("prepare");
  const std::shared_ptr<const RingGrid> grid = observer.transform().grid();
  for (const ObservedField& observed : observer.experiment().fields) {
    FieldRecipe recipe(observer, observed);
    const bool has_spin = observed.field == polarisation;
    const bool has_b = has_spin && (!recipe.noise_of_b.empty() || observer.transform().usual_iterations() > 0);
    const PixelTransform::Size shape{observer.order().lmax, has_spin ? 2 : 0, size, has_b};
    fields_.push_back({observed.field, std::move(recipe), std::make_unique<PixelTransform>(grid, shape, parallelism)});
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
  steps.transform->synthesise(multipoles_.data(), maps_.data());
  const std::optional<CarWindow>& window = observer_.map_window();
  for (Index map = 0; window && map < steps.parts() * skies; ++map) window->apply(&maps_[map * pixels_]);
}

void SimulationBatch::make_maps(const FieldSteps& steps, const std::vector<Draws>& skies) {
  const FieldRecipe& recipe = steps.recipe;
  const Index parts = steps.parts();
  const bool has_noise_apart = recipe.is_uneven && !recipe.noise.empty();
  draw_multipoles(steps, skies, true, !has_noise_apart);
  synthesise(steps, length(skies));
  if (has_noise_apart) {
    draw_multipoles(steps, skies, false, true);
    const Region region("synthesis");
    steps.transform->synthesise(multipoles_.data(), maps_.data(), 1, 1, observer_.noise_pattern(steps.field).data());
  }
  const Region region("draw");
  for (Index map = 0; recipe.pixel_noise > 0 && map < parts * length(skies); ++map) {
    const Draws::Stream stream = parts == 1 ? Draws::pixels_i : map % 2 == 0 ? Draws::pixels_q : Draws::pixels_u;
    add_pixel_noise(skies[map / parts], stream, recipe.pixel_noise, observer_.pixel_pattern(steps.field),
                    &maps_[map * pixels_]);
  }
}

std::vector<SeenSky> SimulationBatch::observe(Index skies, const std::function<void(Index)>& make) {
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
    make(x);

    observer_.clean(maps_.data(), steps.parts() * skies, steps.field);
    const Region region("analysis");
    if (weights_[steps.field]) {
      steps.transform->analyse(maps_.data(), multipoles_.data(), weights_[steps.field]);
      take(x, &SeenSky::weighted);
    }
    steps.transform->analyse_iterating(maps_.data(), multipoles_.data(), observer_.transform().usual_iterations());
    take(x, &SeenSky::filled);
  }
  return seen;
}

std::vector<SeenSky> SimulationBatch::observe(const std::vector<Draws>& skies) {
  return observe(length(skies), [&](Index x) { make_maps(fields_[x], skies); });
}

std::vector<SeenSky> SimulationBatch::observe(const std::vector<WhitenedSky>& skies) {
  return observe(length(skies), [&](Index x) {
    std::fill(multipoles_.begin(), multipoles_.end(), 0);
    for (Index n = 0; n < length(skies); ++n)
      observer_.add_coloured(x, skies[n], &multipoles_[n * observer_.order().count()]);
    synthesise(fields_[x], length(skies));
  });
}

}  // namespace modal::detail
