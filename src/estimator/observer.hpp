#pragma once

// From what an experiment sees to whitened multipoles. Data and simulations take the same way.

#include <optional>

#include "cosmology/setup.hpp"
#include "estimator/inpainting.hpp"

namespace modal::detail {

/// Where and how deeply one field is observed, at any nside. Either may be empty.
struct Footprint {
  Pixels mask;      ///< 1 where observed, else 0
  Pixels variance;  ///< of the noise, in any units
};

/// A sky with its beam and noise, dimensionless. What the channels do not need is empty.
struct SkyMultipoles {
  PerField<Multipoles> of;
  Multipoles b;
};

struct SkyMaps {
  Pixels i, q, u;
};

class Observer {
 public:
  /// With nside 0 there are no pixels, and so no footprints and no window. The set-up must outlive it.
  Observer(const Setup& setup, const PerField<Footprint>& footprints, Index nside, bool has_pixel_window);

  const Setup& setup() const { return setup_; }
  const Decorrelation& fields() const { return fields_; }
  MultipoleOrder order() const { return order_; }
  const HealpixTransform& transform() const { return transform_.value(); }

  /// Whether a sky must go through pixels to be observed.
  bool has_footprint() const;

  /// The observed share of the sky, for T and for all that involves E.
  PerField<double> fsky() const { return fsky_; }

  /// Empty if the field has none.
  const Mask& mask(Field field) const { return masks_[field]; }

  /// The noise's standard deviation over its rms on the observed pixels. Empty if it is even.
  const std::vector<float>& noise_pattern(Field field) const { return patterns_[field]; }

  /// The beam times the pixel window. Below the channel's lmin the beam keeps its value there.
  double response(const Channel& channel, Index l) const;
  double window(Field field, Index l) const { return windows_[field][l]; }

  SkyMaps to_maps(const SkyMultipoles& sky) const;

  /// Removes the monopole and dipole and fills the masks, and any other pixel that is NaN.
  void clean(SkyMaps& maps);

  /// The same for maps of one field that lie one after the other, and have no NaN.
  void clean(float* maps, Index count, Field field);

  SkyMultipoles to_multipoles(const SkyMaps& maps) const;

  /// Divides by the response, takes the part of E that is not correlated with T, and whitens.
  WhitenedSky whiten(const SkyMultipoles& sky) const;

  /// The same in steps: adds what one channel's multipoles give.
  template <class Real>
  void add_whitened(Index x, const std::complex<Real>* multipoles, WhitenedSky& whitened) const;

  /// Whether the whitened field of this channel holds the multipole.
  bool has_weight(Index channel, Index l) const;

  /// The inverse of `whiten`, added to `sky`.
  void add_coloured(const WhitenedSky& whitened, SkyMultipoles& sky) const;

 private:
  void clean(Pixels& map, Field field);

  const Setup& setup_;
  MultipoleOrder order_;
  Decorrelation fields_;
  std::optional<HealpixTransform> transform_;
  PerField<std::vector<double>> windows_;
  PerField<Mask> masks_;
  PerField<std::shared_ptr<Inpainter>> inpainters_;  ///< one for both if their masks are equal
  PerField<std::vector<float>> patterns_;
  PerField<double> fsky_{1, 1};
};

}  // namespace modal::detail
