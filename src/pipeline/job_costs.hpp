#pragma once

// What --dry-run foretells of a whole job. Work is counted as in projection/costs.hpp.

#include "keys/inputs.hpp"
#include "keys/run_options.hpp"
#include "parallel/communicator.hpp"

namespace modal::detail {

/// Prints the times that the job's steps will take. With automatic bases it moves `inputs` on to the plans that the
/// shapes' primordial fits point to. Collective.
void describe_costs(const Settings& given, const RunOptions& run, Inputs& inputs, Communicator& communicator,
                    Reporter& reporter);

}  // namespace modal::detail
