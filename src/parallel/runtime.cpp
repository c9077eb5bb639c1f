#include <modal/parallel/runtime.hpp>

#include <mpi.h>

#include <chrono>
#include <thread>

#include "core/backend.hpp"
#include "parallel/placement.hpp"

namespace modal {

Runtime::Runtime() {
  int running = 0;
  MPI_Initialized(&running);
  if (!running) {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &provided);
    started_mpi_ = true;
  }
  started_kokkos_ = detail::start_on_machine(MPI_COMM_WORLD);
}

Runtime::~Runtime() {
  if (started_kokkos_) detail::stop_kokkos();
  if (!started_mpi_) return;
  // MPICH before 4.2 can hang over TCP, if one rank closes its connections after another has stopped answering. So
  // ranks on different machines set out together, with no message on its way.
  if (detail::spans_machines(MPI_COMM_WORLD)) {
    MPI_Barrier(MPI_COMM_WORLD);
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  MPI_Finalize();
}

}  // namespace modal
