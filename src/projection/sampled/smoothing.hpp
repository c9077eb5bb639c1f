#pragma once

#include <optional>

#include "projection/common/problem.hpp"

namespace modal::detail {

/// The problem with its projected functions replaced by least-squares splines. A transfer file with every multipole
/// makes them ring from one l to the next; interpolation would follow that, though it averages out of the sums. None if
/// the splines miss more than a tenth of some function.
std::optional<Problem> smoothed(const Problem& problem);

}  // namespace modal::detail
