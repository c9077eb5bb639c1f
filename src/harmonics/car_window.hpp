#pragma once

#include <array>
#include <vector>
#include "harmonics/geometry.hpp"

namespace modal::detail {

/// The pixel window of a CAR map: sinc(f) along each of its two axes, with f in cycles a pixel. Up to lmax a short
/// stencil equals that, or its inverse, and unlike a Fourier transform it needs no periodic edge.
class CarWindow {
 public:
  CarWindow(const CarGrid& grid, Index lmax);

  void apply(float* map) const { convolve(applying_, map); }
  void remove(float* map) const { convolve(removing_, map); }

  /// Returns the window's rms over the directions and the belt, for each l.
  std::vector<double> isotropic(Index lmax) const;

 private:
  static constexpr Index reach = 8;

  /// The weights along the rings and those across them, each by the distance in pixels.
  using Stencils = std::array<std::vector<double>, 2>;

  static std::vector<double> stencil(double highest_frequency, int power);

  void convolve(const Stencils& stencils, float* map) const;

  CarGrid grid_;
  Stencils applying_, removing_;
};

}  // namespace modal::detail
