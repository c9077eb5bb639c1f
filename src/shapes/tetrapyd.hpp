#pragma once

#include <array>
#include <vector>

#include "shapes/shape_values.hpp"

namespace modal::detail {

struct TetrapydPoint {
  std::array<double, 3> k;  ///< increasing
  double weight;
};

/// A quadrature for the volume of the sorted triangles with sides from kmin to kmax, fine enough for modes of this
/// many functions. Its points are graded toward small k, where the signal of squeezed shapes lies. Those
/// that share their longest side stand together, and among them those that share their shortest.
std::vector<TetrapydPoint> tetrapyd_points(double kmin, double kmax, Index functions);

/// A rough rule for the same volume, from evenly scattered points that have no side in common.
std::vector<TetrapydPoint> scattered_points(double kmin, double kmax, Index count);

Sides sides_of(const std::vector<TetrapydPoint>& points);

}  // namespace modal::detail
