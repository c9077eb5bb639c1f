#pragma once

// What is checked and said before the computation starts.

#include "keys/inputs.hpp"
#include "keys/run_options.hpp"
#include "parallel/communicator.hpp"

namespace modal::detail {

/// Refuses outputs that cannot be written, are among the inputs, or would replace a file of another kind.
void check_outputs(const RunOptions& run, const Inputs& inputs, const Settings& settings);

/// Refuses a job that does not fit the memory. Warns of too many threads and of a slow BLAS. Collective.
void check_resources(const RunOptions& run, const Inputs& inputs, const Settings& settings, Communicator& communicator,
                     Reporter& reporter);

/// The sizes of the problem and of the machine. Collective.
void describe_job(const Inputs& inputs, Communicator& communicator, Reporter& reporter);

/// Prints each method's estimated time and memory, where matrix products run at `rate` operations a second.
void describe_methods(const RunOptions& run, const Inputs& inputs, double rate, Reporter& reporter);

}  // namespace modal::detail
