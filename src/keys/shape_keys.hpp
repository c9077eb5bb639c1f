#pragma once

#include <modal/forecast/forecast.hpp>

#include <string>
#include <vector>

#include "cosmology/setup.hpp"
#include "forecast/slices.hpp"
#include "keys/settings.hpp"
#include "shapes/templates.hpp"

namespace modal::detail {

/// The key `shapes`, with each scan unrolled. The vectors have one entry for each shape.
struct ShapeList {
  std::vector<Shape> shapes;
  std::vector<std::string> families;  ///< its name without its parameters
  std::vector<Parameters> parameters;
  /// By the number of each tabulated shape: the same from half its points, named by its file.
  std::map<Index, Shape> coarser;
};

/// Shapes of the calling program. An entry with `function: n` stands for number n.
using ShapeMakers = std::vector<std::function<ShapeFunction(const Parameters&)>>;

ShapeList read_shapes(Settings& settings, const Setup& setup, const ShapeMakers& makers, Reporter& reporter);

/// The key `slices`.
std::vector<Slice> read_slices(const Settings& settings, const std::vector<Channel>& channels);

}  // namespace modal::detail
