#pragma once

#include <array>
#include <string>
#include <vector>

#include "cosmology/experiment.hpp"
#include "projection/common/triples.hpp"

namespace modal::detail {

/// A line through the space of multipoles.
struct Slice {
  std::string label;
  std::array<Index, 3> fields;                   ///< of the three sides
  std::vector<std::array<Index, 3>> multipoles;  ///< each within its field
};

/// The reduced bispectrum in microkelvin^3, as (shape, point), for the coefficients (primordial mode, shape).
Array bispectrum_along(const Slice& slice, const Experiment& experiment, const ProjectedModes& modes,
                       const Array& coefficients);

}  // namespace modal::detail
