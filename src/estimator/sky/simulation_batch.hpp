#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "estimator/sky/simulation.hpp"

namespace modal::detail {

/// Takes several skies at once through an observer's pixels, in single precision, and keeps its buffers from one batch
/// to the next. A map of the data, or one that is to be written, is a batch of one.
class SimulationBatch {
 public:
  /// Returns the best size for a batch, up to `wanted`, if each sky also needs memory for `copies` of its multipoles.
  static Index size_for(const Observer& observer, Index wanted, Index copies, const Parallelism& parallelism);

  /// The weights of each field's pixels for SeenSky::weighted; null for a field that has none.
  using Weights = PerField<const float*>;

  /// The observer and the weights must outlive it. A batch that `is_lone` has the size 1, and can take or give maps.
  SimulationBatch(Observer& observer, Index size, bool is_lone, const Weights& weights, const Parallelism& parallelism);

  /// Whether the batch can take so many skies, and is lone if that is asked for.
  bool suits(Index skies, bool is_lone) const {
    return skies <= fields_.front().transform->size().skies && is_lone == is_lone_;
  }

  /// Draws Gaussian skies, and observes them.
  std::vector<SeenSky> observe(const std::vector<Draws>& skies);

  /// Returns the twins of those skies.
  std::vector<WhitenedSky> twins(const std::vector<Draws>& skies);

  /// Observes whitened skies, with no noise.
  std::vector<SeenSky> observe(const std::vector<WhitenedSky>& skies);

  /// Observes the maps of one sky. Each of the `masks` that is not empty takes the place of that field's own.
  /// `inspect`, if it is given, sees the first map once that is cleaned.
  SeenSky observe(const SkyMaps& maps, const PerField<Mask>& masks,
                  const std::function<void(const float*)>& inspect = {});

  /// Makes the maps of one sky from its multipoles.
  SkyMaps maps_of(const SeenSky& sky);

  /// Draws a sky with all its noise, and with no mask. `term_of`, if it is given, makes the non-Gaussian term from the
  /// Gaussian sky; both are whitened.
  SkyMaps maps_of(const Draws& draws, const std::function<WhitenedSky(const WhitenedSky&)>& term_of);

 private:
  struct FieldSteps {
    Field field;
    FieldRecipe recipe;
    std::unique_ptr<PixelTransform> transform;

    Index parts() const { return stokes_of(field).size(); }
    Draws::Stream stream_of(Index map) const {
      return static_cast<Draws::Stream>(Draws::pixels_i + stokes_of(field).begin + map % parts());
    }
  };

  /// Leaves the maps of observed field number x in the buffer.
  using MapMaker = std::function<void(Index x)>;

  void draw_multipoles(const FieldSteps& steps, const std::vector<Draws>& skies, bool has_signal, bool has_noise);
  void synthesise(const FieldSteps& steps, Index skies);
  void add_uneven_noise(const FieldSteps& steps, const std::vector<Draws>& skies);
  void add_unit_noise(Index x, const std::vector<Draws>& skies, std::vector<WhitenedSky>& sums);
  void draw_maps(Index x, const std::vector<Draws>& skies, const WhitenedSky& term);
  WhitenedSky gaussian_part(const Draws& draws);
  std::vector<SeenSky> analyse(Index skies, const MapMaker& make_and_clean);
  SkyMaps take_maps(const MapMaker& make);

  Observer& observer_;
  bool is_lone_;
  Weights weights_;
  Index pixels_;
  Parallelism parallelism_;
  std::vector<FieldSteps> fields_;
  std::vector<float> maps_;                      ///< of one field, as its transform has them
  std::vector<std::complex<float>> multipoles_;  ///< of one field, in the same way
};

}  // namespace modal::detail
