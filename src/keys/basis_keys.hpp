#pragma once

// From the keys of the bases to a plan, and back.

#include "bands/plan.hpp"
#include "core/reporter.hpp"
#include "keys/settings.hpp"

namespace modal::detail {

/// Reads a count or a file of modes, for a basis of at most `functions`.
std::vector<Mode> read_modes(Settings& settings, const Value& key, ModeOrder order, Index functions);

/// Reads what needs no transfer file: the functions, the modes and the carriers.
BasisPlan read_basis_keys(Settings& settings);

/// Adds the radii and the range of wavenumbers to the plan, and checks them against the transfer file.
void read_grid_keys(Settings& settings, const Experiment& experiment, const Transfer& transfer, BasisPlan& plan,
                    Reporter& reporter);

/// Returns, as key=value, the keys that must change for the settings to give this plan.
Names chosen_keys(const Settings& settings, const BasisPlan& plan);

/// Returns the settings that repeat the plan without refining it, with the defaults that it took written out.
Settings with_plan(Settings settings, const BasisPlan& plan);

}  // namespace modal::detail
