#include <modal/parallel/runtime.hpp>

#include <mpi.h>

#include "core/backend.hpp"
#include "parallel/node.hpp"

namespace modal {

Runtime::Runtime() {
  int running = 0;
  MPI_Initialized(&running);
  if (!running) {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &provided);
    started_mpi_ = true;
  }
  started_kokkos_ = detail::start_on_node(MPI_COMM_WORLD);
}

Runtime::~Runtime() {
  if (started_kokkos_) detail::stop_kokkos();
  if (started_mpi_) MPI_Finalize();
}

}  // namespace modal
