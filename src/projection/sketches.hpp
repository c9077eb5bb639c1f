#pragma once

// Small random matrices that keep the structure, along l or along r, of what a problem sums.

#include <vector>

#include "projection/problem.hpp"

namespace modal::detail {

struct MultipoleSketch {
  Array rows;                  ///< (l - lmin, feature), each row of length 1, or 0 where all functions vanish
  std::vector<double> scales;  ///< the factor that brought each row there
};

/// Each feature is a random combination of the late functions times one of the projected functions at all radii.
MultipoleSketch sketch_multipoles(const Problem& problem, Index field, Index features);

inline constexpr Index radial_sketch_features = 1536;

/// (radius, feature): the terms of the radial sums of random modes at random triples, each relative to its mode's norm.
Array sketch_radii(const Problem& problem);

}  // namespace modal::detail
