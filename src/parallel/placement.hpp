#pragma once

// How the ranks on one machine share it. All of this is collective, and MPI_COMM_NULL stands for this process alone.

#include <mpi.h>

#include <string>
#include <vector>

#include "core/common.hpp"
#include "core/processors.hpp"

namespace modal::detail {

/// The threads for a rank with this part of the machine's cores and of its hardware threads. The second thread of a
/// core adds little speed but a whole set of buffers, so only small machines use it.
int threads_for(double cores, double hardware_threads);

/// The teams of number `turn` among `sharers` ranks that may run on the same cores. Each rank gets whole cores.
CoreTeams teams_for(const std::vector<Processors>& cores, int threads, Index turn, Index sharers);

/// Starts Kokkos on this rank's part of the cores, and on a device of its own, unless Kokkos is running. Says whether
/// it did.
bool start_on_machine(MPI_Comm communicator);

bool spans_machines(MPI_Comm communicator);

struct MachineReport {
  int ranks = 1;                      ///< on this machine
  std::vector<std::string> warnings;  ///< of threads that crowd each other, and of cores that stay idle
};

/// Reports on this machine's ranks, from the processors on which their threads really run.
MachineReport inspect_machine(MPI_Comm communicator);

}  // namespace modal::detail
