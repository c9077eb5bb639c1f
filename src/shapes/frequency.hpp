#pragma once

#include <modal/forecast/forecast.hpp>

#include <vector>

#include "cosmology/setup.hpp"
#include "shapes/shape_values.hpp"

namespace modal::detail {

/// Measures frequencies in K = k1 + k2 + k3, so that a shape need not say its own. Along a ray from k = 0, a wave has
/// S(K + step) + S(K - step) = 2 cos(omega step) S(K).
class FrequencyProbe {
 public:
  FrequencyProbe(const Sides& centres, const Cosmology& cosmology);

  /// The shape with its tilt before, at and after each of the triangles.
  std::vector<double> values_of(const Shape& shape) const { return triangles_.values_of(shape, true); }

  /// In Mpc, from those values at some of the triangles; 0 for a shape that does not oscillate.
  static double frequency(const std::vector<double>& values, Interval centres);

 private:
  TiltedTriangles triangles_;
};

/// The frequency of each shape: omega for sin(omega K) under any slow envelope.
std::vector<double> frequencies_of(const std::vector<Shape>& shapes, const Setup& setup);

}  // namespace modal::detail
