#pragma once

// How the ranks on one machine share it. All of this is collective, and MPI_COMM_NULL stands for this process alone.

#include <mpi.h>

#include <string>
#include <vector>

#include "core/common.hpp"
#include "core/processors.hpp"

namespace modal::detail {

/// The threads for a rank with this part of the machine's cores and of its hardware threads. Without teams, the
/// second thread of a core adds little speed but a whole set of buffers, so only small machines use it.
int threads_for(double cores, double hardware_threads);

/// What a rank has of its machine, and what the user asks of it.
struct ThreadRequest {
  std::vector<Processors> cores;  ///< that the rank may run on
  Index turn = 0, sharers = 1;    ///< its number among the ranks that may run on the same cores, and their count
  int threads = 1;                ///< what it runs if it forms no teams
  double most_threads = 0;        ///< up to this many, teams may bring in further threads
  int team_size = 0;              ///< the key parallel.team_size; 0 for auto
  int blas_limit = 1;
};

struct Placement {
  int threads;
  CoreTeams teams;
};

/// The hardware threads of each of the rank's own cores form a team if a core has four or more, if the user asks for
/// teams, or if the rank's threads fill its cores anyway.
Placement place_threads(const ThreadRequest& request);

/// Starts Kokkos on this rank's part of the cores, and on a device of its own, unless Kokkos is running. Says whether
/// it did. `team_size` is the key parallel.team_size, or 0.
bool start_on_machine(MPI_Comm communicator, int team_size = 0);

bool spans_machines(MPI_Comm communicator);

struct MachineReport {
  int ranks = 1;                      ///< on this machine
  std::vector<std::string> warnings;  ///< of threads that crowd each other, and of cores that stay idle
};

/// Reports on this machine's ranks, from the processors on which their threads really run.
MachineReport inspect_machine(MPI_Comm communicator);

}  // namespace modal::detail
