#pragma once

#include <functional>
#include <memory>
#include <vector>
#include "estimator/filter/filter_model.hpp"

namespace modal::detail {

/// How far the solves have had to go.
struct FilterRecord {
  int iterations = 0;   ///< the most that any sky took
  double residual = 0;  ///< the largest that was left, over the sky's own size
};

/// Weighs skies by their inverse covariance. Conjugate gradients solve (1 + B^T Y^T w Y B) z = B^T Y^T w d.
///
/// With U = (1 + B^T B)^-1, the preconditioner is U^2 + U B^T Y^T P Y B U. In the observed pixels P is 1 / w, which
/// makes it right both where the signal dominates and where the noise does. In the mask, P is the covariance of the
/// signal given its surroundings. For a spectrum that goes as 1 / l^2, that is a multigrid cycle of the filling.
class OptimalFilter {
 public:
  static constexpr double tolerance = 3e-3;
  static constexpr int most_iterations = 400;
  static constexpr Index copies = 5;  ///< how many copies of each sky a solve holds

  /// Makes a filter for at most `size` skies at once. The observer and the model must outlive the filter.
  OptimalFilter(Observer& observer, const FilterModel& model, Index size, const Parallelism& parallelism);

  /// Filters the skies, and calls `report` after each iteration. Each sky stops by itself, whatever the others do.
  std::vector<WhitenedSky> operator()(std::vector<SeenSky> skies, FilterRecord& record,
                                      const std::function<void(double)>& report);

 private:
  using Skies = std::vector<WhitenedSky>;

  /// The preconditioner's idea of the scaled spectrum behind the mask: over_l_squared / l^2 + flat.
  struct HiddenSignal {
    double over_l_squared, flat;
  };

  /// What is done to a field's maps.
  enum class PixelStep { weigh, spread };

  /// to += matrices * from.
  void add_mixed(const ByMultipole& matrices, const WhitenedSky& from, WhitenedSky& to) const;

  /// to += out^T Y^T step Y in from, through one field's maps.
  void add_through_maps(Index x, PixelStep step, const ByMultipole& in, const ByMultipole& out, const Skies& from,
                        Skies& to);

  Skies zeros(Index count) const;
  Skies right_sides(std::vector<SeenSky>& skies);
  void apply_system(const Skies& from, Skies& to);
  void precondition(const Skies& from, Skies& to);
  HiddenSignal hidden_signal(Index x) const;
  std::vector<float> local_variances(Index x) const;

  Observer& observer_;
  const FilterModel& model_;
  MultipoleOrder order_;
  ByMultipole unexplained_, twice_unexplained_, explaining_;  ///< U, U^2 and B U
  std::vector<std::unique_ptr<PixelTransform>> transforms_;
  std::vector<HiddenSignal> hidden_;
  std::vector<std::vector<float>> variances_;  ///< P's factor in each pixel
  std::vector<float> maps_;
  WhitenedSky multipoles_;
};

}  // namespace modal::detail
