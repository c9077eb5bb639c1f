#pragma once

namespace modal::detail {

/// Starts MPI unless it is running, and says whether it did.
bool start_mpi();

/// Ends MPI. Collective over all ranks.
void stop_mpi();

}  // namespace modal::detail
