#pragma once

// The keys that make a sky from a transfer file.

#include "pipeline/inputs.hpp"

namespace modal::detail {

/// The key `modes` of one side, "late" or "primordial", for a basis of at most `functions`.
std::vector<Mode> read_modes(Settings& settings, const std::string& side, Index functions);

/// Fills `sky`, but for its projected functions, and `pending`.
void set_up_sky(Settings& settings, Inputs& inputs, Reporter& reporter);

}  // namespace modal::detail
