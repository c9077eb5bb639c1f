#pragma once

#include <modal/forecast/forecast.hpp>

#include <map>
#include <string>
#include <vector>

#include "shapes/templates.hpp"

namespace modal::detail {

/// The key `shapes`, with each scan unrolled. The vectors have one entry for each shape.
struct ShapeList {
  std::vector<Shape> shapes;
  std::vector<std::string> families{};  ///< its name without its parameters
  std::vector<Parameters> parameters{};
  /// The numbers of the user's own shapes that have the default tilt, and might have been meant with another.
  std::vector<Index> tilted_by_default{};

  /// Each tabulated shape again, from half the points of its table. The key is the shape's number.
  std::map<Index, Shape> coarser{};
};

}  // namespace modal::detail
