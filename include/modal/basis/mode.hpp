#pragma once

#include <array>

namespace modal {

/// The three 1D functions of a mode, in any order.
using Mode = std::array<int, 3>;

}  // namespace modal
