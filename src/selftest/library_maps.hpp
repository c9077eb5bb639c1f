#pragma once

// What the kernels of maps are checked against: the same steps on HEALPix's pixels, by its own transforms.

#include <cstdint>
#include <vector>

#include "harmonics/healpix.hpp"

namespace modal::detail {

WhitenedSky random_sky(Index fields, MultipoleOrder order, std::uint32_t number);

/// Returns the sky's map through each filter.
std::vector<std::vector<float>> library_maps(Index nside, const Filters& filters, const WhitenedSky& sky);

/// Returns the multipoles of the product of some maps.
WhitenedSky analyse_product(const std::vector<const std::vector<float>*>& maps, Index lmax);

/// Returns the integral of that product over the sphere.
double integral_of_product(const std::vector<const std::vector<float>*>& maps);

/// The error of a synthesis is the worst pixel's over the map's rms. The error of an analysis is the relative rms.
struct PixelErrors {
  double synthesis = 0, analysis = 0;
};

PixelErrors compare_with_library(const PixelTransform::Size& size, Index nside, const Parallelism& parallelism);

/// The norm of the difference between some multipoles over that of the expected ones.
double relative_error(const std::complex<float>* found, const std::complex<float>* expected, Index count);

}  // namespace modal::detail
