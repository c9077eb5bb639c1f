#pragma once

#include <modal/forecast/forecast.hpp>

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace modal::detail {

using ShapeFunction = std::function<double(double, double, double)>;
using Parameters = std::map<std::string, double>;

/// The pivot and the tilt of the primordial power spectrum.
struct PowerLaw {
  double pivot = 1;
  double tilt = 0;  ///< ns - 1 for a shape that is to tilt itself, and else 0
};

/// A built-in shape. `make` refuses parameters beyond their range.
struct ShapeTemplate {
  std::string name;
  std::map<std::string, std::optional<double>> parameters;  ///< with their defaults, if they have one
  std::function<ShapeFunction(const Parameters&, const PowerLaw&)> make;
  bool tilts_itself = false;  ///< since stretching its sides would change its angles
};

const std::vector<ShapeTemplate>& shape_templates();

/// Local, equilateral and orthogonal.
std::vector<Shape> standard_shapes();

/// (k1^3 + k2^3 + k3^3) / (3 k1 k2 k3)
double local_shape(double k1, double k2, double k3);

}  // namespace modal::detail
