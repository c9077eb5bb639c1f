#include "estimator/simulation_batch.hpp"

#include <algorithm>

#include "core/memory.hpp"
#include "core/timers.hpp"

namespace modal::detail {

Index SimulationBatch::size_for(const Observer& observer, Index wanted, const Parallelism& parallelism) {
  // Eight skies fill the vectors of the products, and two passes of the filling.
  const double each = 8 * static_cast<double>(pixel_count(observer.transform().nside()));
  Index most = 8;
  while (most > 1 && static_cast<double>(most) * each > buffer_bytes(parallelism) / 2) most /= 2;
  return std::clamp<Index>(wanted, 1, most);
}

SimulationBatch::SimulationBatch(Observer& observer, Index size, const Parallelism& parallelism)
    : observer_(observer), pixels_(pixel_count(observer.transform().nside())) {
  const Region region("prepare");
  const std::shared_ptr<const RingGrid> grid = make_grid(observer.transform().rings());
  for (const Channel& channel : observer.setup().channels) {
    FieldRecipe recipe(observer, channel);
    const bool has_spin = channel.field == polarisation;
    const bool has_b = has_spin && (!recipe.noise_of_b.empty() || observer.transform().usual_iterations() > 0);
    const PixelTransform::Size shape{observer.order().lmax, has_spin ? 2 : 0, size, has_b};
    fields_.push_back({channel.field, std::move(recipe), std::make_unique<PixelTransform>(grid, shape, parallelism)});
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

void SimulationBatch::make_maps(const FieldSteps& steps, const std::vector<Draws>& skies) {
  const FieldRecipe& recipe = steps.recipe;
  const std::vector<float>& pattern = observer_.noise_pattern(steps.field);
  const Index parts = steps.field == temperature ? 1 : 2;
  const auto synthesise = [&](float kept) {
    const Region region("synthesis");
    steps.transform->synthesise(multipoles_.data(), maps_.data(), kept);
  };
  const bool has_noise_apart = recipe.is_uneven && !recipe.noise.empty();
  if (has_noise_apart) {
    draw_multipoles(steps, skies, false, true);
    synthesise(0);
    for_each_on_host("Modal::Simulation::pattern", parts * length(skies), [&](Index map) {
      std::transform(pattern.begin(), pattern.end(), &maps_[map * pixels_], &maps_[map * pixels_], std::multiplies<>());
    });
  }
  draw_multipoles(steps, skies, true, !has_noise_apart);
  synthesise(has_noise_apart ? 1 : 0);
  const Region region("draw");
  for (Index map = 0; recipe.pixel_noise > 0 && map < parts * length(skies); ++map) {
    const Draws::Stream stream = parts == 1 ? Draws::pixels_i : map % 2 == 0 ? Draws::pixels_q : Draws::pixels_u;
    add_pixel_noise(skies[map / parts], stream, recipe.pixel_noise, pattern, &maps_[map * pixels_]);
  }
}

/// The maps become what the multipoles miss.
void SimulationBatch::analyse(const PixelTransform& transform) {
  const Region region("analysis");
  transform.analyse(maps_.data(), multipoles_.data());
  const int iterations = observer_.transform().usual_iterations();
  std::vector<std::complex<float>> step(iterations > 0 ? transform.size().fields() * observer_.order().count() : 0);
  for (int iteration = 0; iteration < iterations; ++iteration) {
    transform.synthesise(iteration == 0 ? multipoles_.data() : step.data(), maps_.data(), 1, -1);
    transform.analyse(maps_.data(), step.data());
    std::transform(step.begin(), step.end(), multipoles_.begin(), multipoles_.begin(), std::plus<>());
  }
}

std::vector<WhitenedSky> SimulationBatch::observe(const std::vector<Draws>& skies) {
  const Index count = observer_.order().count();
  std::vector<WhitenedSky> whitened(skies.size());
  for (WhitenedSky& sky : whitened) sky = large_vector<std::complex<float>>(length(fields_) * count);
  for (Index channel = 0; channel < length(fields_); ++channel) {
    const FieldSteps& steps = fields_[channel];
    make_maps(steps, skies);
    observer_.clean(maps_.data(), (steps.field == temperature ? 1 : 2) * length(skies), steps.field);
    analyse(*steps.transform);
    for (Index n = 0; n < length(skies); ++n) observer_.add_whitened(channel, &multipoles_[n * count], whitened[n]);
  }
  return whitened;
}

}  // namespace modal::detail
