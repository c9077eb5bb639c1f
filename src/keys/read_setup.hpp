#pragma once

// The keys that make a set-up from a transfer file.

#include "keys/inputs.hpp"

namespace modal::detail {

/// The key `modes` of one side, "late" or "primordial", for a basis of at most `functions`.
std::vector<Mode> read_modes(Settings& settings, const std::string& side, Index functions);

/// Fills `setup`, but for its projected functions, and `pending`.
void read_setup(Settings& settings, Inputs& inputs, Reporter& reporter);

}  // namespace modal::detail
