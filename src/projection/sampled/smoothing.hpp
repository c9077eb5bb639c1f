#pragma once

#include <optional>

#include "projection/common/problem.hpp"

namespace modal::detail {

/// The problem with its projected functions replaced by least-squares splines. A transfer file with every multipole
/// makes them ring from one l to the next; interpolation would follow that, though it averages out of the sums. None if
/// the splines miss more than a tenth of some function.
/// The knots lie on every l at first, and then `widest_step` apart; the default is a twentieth of the acoustic period.
std::optional<Problem> smoothed(const Problem& problem, Index widest_step = 16);

}  // namespace modal::detail
