#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "estimator/sky/simulation.hpp"
#include "harmonics/pixel_transform.hpp"

namespace modal::detail {

/// Takes several Gaussian skies at once through an observer's pixels, in single precision, and keeps its buffers from
/// one batch to the next. Each comes out as a SimulatedSky would that was cleaned and analysed alone.
class SimulationBatch {
 public:
  /// As many as pay, up to `wanted`, within the bound on memory if each also needs `copies` of its multipoles.
  static Index size_for(const Observer& observer, Index wanted, Index copies, const Parallelism& parallelism);

  /// For each field, the weights of the pixels for SeenSky::weighted, or null.
  using Weights = PerField<const float*>;

  /// The observer and the weights must outlive it.
  SimulationBatch(Observer& observer, Index size, const Weights& weights, const Parallelism& parallelism);

  /// At most `size` of them.
  std::vector<SeenSky> observe(const std::vector<Draws>& skies);

  /// The same for given skies, with no noise.
  std::vector<SeenSky> observe(const std::vector<WhitenedSky>& skies);

 private:
  struct FieldSteps {
    Field field;
    FieldRecipe recipe;
    std::unique_ptr<PixelTransform> transform;

    Index parts() const { return field == temperature ? 1 : 2; }
  };

  void draw_multipoles(const FieldSteps& steps, const std::vector<Draws>& skies, bool has_signal, bool has_noise);
  void make_maps(const FieldSteps& steps, const std::vector<Draws>& skies);
  void synthesise(const FieldSteps& steps, Index skies);

  /// `make(field)` leaves that field's maps in the buffer.
  std::vector<SeenSky> observe(Index skies, const std::function<void(Index)>& make);

  Observer& observer_;
  Weights weights_;
  Index pixels_;
  std::vector<FieldSteps> fields_;
  std::vector<float> maps_;                      ///< of one field, as its transform has them
  std::vector<std::complex<float>> multipoles_;  ///< the same
};

}  // namespace modal::detail
