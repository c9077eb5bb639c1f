#pragma once

// From a set-up to the problem that the methods take.

#include "keys/inputs.hpp"

namespace modal::detail {

/// Completes the set-up from the transfer functions, if they are pending, and returns its tables. Collective.
Tables complete_setup(Setup& setup, const PendingProjection* pending, Scheduler& scheduler);

/// It refers to the tables.
Problem problem_of(const Setup& setup, const Tables& tables);

}  // namespace modal::detail
