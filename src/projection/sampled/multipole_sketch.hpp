#pragma once

#include "projection/common/problem.hpp"

namespace modal::detail {

/// (l - lmin, feature): a few functions of l that are as smooth, or as rough, as all that one field's sums hold.
/// Each is a random combination of the late functions times one of the projected functions at all radii.
Array sketch_multipoles(const Problem& problem, Index field);

}  // namespace modal::detail
