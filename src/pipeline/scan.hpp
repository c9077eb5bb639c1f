#pragma once

// A run over several bands.

#include "keys/inputs.hpp"
#include "keys/run_options.hpp"

namespace modal::detail {

/// Refuses the keys that need one pair of bases.
void check_scan_keys(const Settings& settings, const Inputs& inputs);

/// Each rank computes whole bands, and leaves them in a folder beside the output, which is the run's checkpoint. The
/// root joins them, and writes the result. Collective.
void run_scan(const Settings& settings, const RunOptions& run, Inputs& inputs, Scheduler& scheduler,
              const Stopwatch& watch);

}  // namespace modal::detail
