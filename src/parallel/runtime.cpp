#include <modal/parallel/runtime.hpp>

#include <mpi.h>

#include <chrono>
#include <thread>

#include "core/backend.hpp"
#include "parallel/placement.hpp"
#include "parallel/runtime.hpp"

namespace modal {

bool detail::start_mpi() {
  int running = 0;
  MPI_Initialized(&running);
  if (running) return false;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &provided);
  return true;
}

void detail::stop_mpi() {
  // MPICH before 4.2 can hang over TCP, if one rank closes its connections after another has stopped answering. So
  // ranks on different machines set out together, with no message on its way.
  if (spans_machines(MPI_COMM_WORLD)) {
    MPI_Barrier(MPI_COMM_WORLD);
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  MPI_Finalize();
}

Runtime::Runtime() {
  started_mpi_ = detail::start_mpi();
  started_kokkos_ = detail::start_on_machine(MPI_COMM_WORLD);
}

Runtime::~Runtime() {
  if (started_kokkos_) detail::stop_kokkos();
  if (started_mpi_) detail::stop_mpi();
}

}  // namespace modal
