#pragma once

// From what an experiment sees to whitened multipoles. Data and simulations take the same way.

#include <optional>

#include "cosmology/experiment.hpp"
#include "estimator/sky/inpainting.hpp"
#include "harmonics/car_window.hpp"
#include "harmonics/pixel_transform.hpp"
#include "harmonics/pixelisation.hpp"

namespace modal::detail {

/// Says where and how deeply one field is observed, on any pixels that match the maps'. Either map may be empty.
struct Footprint {
  Map mask;      ///< 1 where observed, else 0
  Map variance;  ///< of the noise in a given area, in any units
};

/// What a filter takes of a sky: each field's multipoles in turn, dimensionless, with the beam still in them.
struct SeenSky {
  WhitenedSky filled;      ///< of the cleaned maps
  WhitenedSky weighted{};  ///< of the cleaned maps times the optimal filter's weights, if it asks for them
  WhitenedSky b{};         ///< the B of the cleaned maps, if they were read from a file
};

/// I, Q and U, dimensionless. Those that the fields do not need are empty.
using SkyMaps = std::array<Pixels, 3>;

/// The places of a field's maps among I, Q and U.
constexpr Interval stokes_of(Field field) { return field == temperature ? Interval{0, 1} : Interval{1, 3}; }

class Observer {
 public:
  /// An empty geometry means that there are no footprints and no window. The experiment must outlive the observer.
  Observer(const Experiment& experiment, const PerField<Footprint>& footprints, const Geometry& geometry,
           bool has_pixel_window);

  const Experiment& experiment() const { return experiment_; }
  const Decorrelation& uncorrelated() const { return uncorrelated_; }
  MultipoleOrder order() const { return order_; }
  const Geometry& geometry() const { return geometry_; }
  const RingQuadrature& quadrature() const { return quadrature_; }

  /// Makes a transform on the observer's pixels. With `is_lone` the size must be that of one sky, with B if it has
  /// spin.
  std::unique_ptr<PixelTransform> transform(const PixelTransform::Size& size, bool is_lone,
                                            const Parallelism& parallelism) const;

  /// Whether a sky must go through pixels to be observed.
  bool has_footprint() const;

  /// The observed fraction of the sky, for T and for all that involves E.
  PerField<double> fsky() const { return fsky_; }

  /// Returns the field's mask, which is empty if the whole sky is observed.
  const Mask& mask(Field field) const { return masks_[field]; }

  /// The noise's standard deviation in a given area, over its rms on the observed sky. Empty if the noise can be added
  /// to the multipoles.
  const std::vector<float>& noise_pattern(Field field) const { return patterns_[field]; }

  /// Returns the standard deviation of each pixel's white noise, over that of a typical pixel with `pixel_area`.
  const std::vector<float>& pixel_pattern(Field field) const {
    return (geometry_.is_car() ? pixel_patterns_ : patterns_)[field];
  }
  double pixel_area() const;

  /// The beam times a pixel window that depends on l alone. Below the field's lmin the beam keeps its value there.
  double response(const ObservedField& observed, Index l) const;

  /// Returns the maps' pixel window over the one that the weights allow for. It is 1 unless the result is a reused one.
  double unmodelled_window(Field field, Index l) const {
    return windows_[field][l] / experiment_.instruments[field].window_at(l);
  }

  bool has_pixel_window() const { return has_pixel_window_; }

  /// Returns the window of CAR pixels, which acts on the maps and not on the multipoles.
  const std::optional<CarWindow>& map_window() const { return map_window_; }

  /// Removes the monopole and dipole, fills the mask and removes the maps' window, for maps of one field that lie one
  /// after the other. `own`, unless it is empty, takes the place of the field's mask.
  void clean(float* maps, Index count, Field field, const Mask& own = {});

  /// Treats a map of the noise alone as `clean` will. Masked pixels keep their noise, unless shallow ones are among
  /// them.
  void take_noise(float* map, Field field) const;

  /// See Inpainter::spread. It does nothing without a mask.
  void spread_in_mask(float* maps, Index count, Field field, float kept, const float* factors) {
    if (inpainters_[field]) inpainters_[field]->spread(maps, count, geometry_.pixels(), kept, factors);
  }

  /// Frees the memory that the filling keeps between calls.
  void shrink() {
    for (const std::shared_ptr<Inpainter>& inpainter : inpainters_) {
      if (inpainter) inpainter->shrink();
    }
  }

  /// Divides by the response, takes the part of E that is not correlated with T, and whitens.
  WhitenedSky whiten(const SeenSky& sky) const;

  /// Whether whitened field number x gives any weight to the multipole l.
  bool has_weight(Index x, Index l) const;

  /// Returns the fraction of the variance of whitened field number f that the model takes to be noise.
  double noise_fraction(Index f, Index l) const;

  /// Undoes `whiten` for observed field number x, and adds the result to `multipoles`.
  void add_coloured(Index x, const WhitenedSky& whitened, std::complex<float>* multipoles) const;

 private:
  void add_whitened(Index x, const std::complex<float>* multipoles, WhitenedSky& whitened) const;
  void take_footprint(const Footprint& footprint, const ObservedField& observed, Mask& of_both);

  const Experiment& experiment_;
  MultipoleOrder order_;
  Decorrelation uncorrelated_;
  Geometry geometry_;
  bool has_pixel_window_;
  RingQuadrature quadrature_;
  mutable std::shared_ptr<const RingGrid> grid_;  ///< made on first use
  std::optional<CarWindow> map_window_;
  PerField<std::vector<double>> windows_;
  PerField<Mask> masks_;
  PerField<std::shared_ptr<Inpainter>> inpainters_;  ///< one for both if their masks are equal
  PerField<std::vector<float>> patterns_, pixel_patterns_;
  PerField<double> fsky_{1, 1};
};

}  // namespace modal::detail
