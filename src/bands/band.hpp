#pragma once

// From a set-up to the problem that the methods take.

#include "keys/inputs.hpp"

namespace modal::detail {

/// Completes the set-up from the transfer functions, if they are pending, and returns its tables. Collective.
Tables complete_bases(BandBases& bases, const PendingProjection* pending, Scheduler& scheduler);

/// It refers to the tables.
Problem problem_of(const BandBases& bases, const Tables& tables);

}  // namespace modal::detail
