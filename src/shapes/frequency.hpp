#pragma once

#include <modal/forecast/forecast.hpp>

#include <vector>

#include "cosmology/band_bases.hpp"
#include "shapes/shape_values.hpp"

namespace modal::detail {

/// The meter's step, in 1/Mpc. It is short beside the fastest carrier's period, and long beside a shape's rounding.
inline constexpr double usual_meter_step = 1e-4;

/// Measures frequencies in K = k1 + k2 + k3, so that a shape need not say its own. Along a ray from k = 0, a wave has
/// S(K + step) + S(K - step) = 2 cos(omega step) S(K).
class FrequencyMeter {
 public:
  /// The steps, in 1/Mpc, are those of each triangle.
  FrequencyMeter(const Sides& centres, std::vector<double> steps, const Cosmology& cosmology);

  /// The shape with its tilt before, at and after each of the triangles.
  std::vector<double> values_of(const Shape& shape) const { return triangles_.values_of(shape, true); }

  /// Returns the frequency in Mpc from `values_of` at triangles with equal steps, or 0 if the shape does not oscillate.
  double frequency(const std::vector<double>& values, Interval centres) const;

 private:
  std::vector<double> steps_;
  TiltedTriangles triangles_;
};

/// The frequency of each shape: omega for sin(omega K) under any slow envelope.
std::vector<double> frequencies_of(const std::vector<Shape>& shapes, const BandBases& bases);

}  // namespace modal::detail
