#pragma once

#include <mpi.h>

namespace modal::detail {

/// How the ranks on this rank's machine share it.
struct NodeShare {
  int ranks = 1;                ///< on this machine
  double cores = 1;             ///< this rank's fair part of the cores that it may use
  bool oversubscribed = false;  ///< this rank's threads, or all on the machine, outnumber the cores they may use
};

/// Collective. `threads` is how many this rank runs. MPI_COMM_NULL stands for this process alone.
NodeShare node_share(MPI_Comm communicator, int threads);

/// Collective. This rank's part of the cores; 0 where the environment names a number.
int default_threads(MPI_Comm communicator);

}  // namespace modal::detail
