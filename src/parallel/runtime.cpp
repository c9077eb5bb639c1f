#include <modal/parallel/runtime.hpp>

#include <mpi.h>

#include <algorithm>
#include <cstdlib>

#include "core/backend.hpp"
#include "parallel/node.hpp"

namespace modal {

Runtime::Runtime() {
  int running = 0;
  MPI_Initialized(&running);
  if (!running) {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    started_mpi_ = true;
  }
  const double cores = detail::node_share(MPI_COMM_WORLD, 1).cores;
  const auto is_set = [](const char* name) { return std::getenv(name) && *std::getenv(name); };
  const bool user_chose = is_set("OMP_NUM_THREADS") || is_set("KOKKOS_NUM_THREADS");
  started_kokkos_ = detail::start_kokkos(user_chose ? 0 : std::max(1, static_cast<int>(cores + 1e-6)));
}

Runtime::~Runtime() {
  if (started_kokkos_) detail::stop_kokkos();
  if (started_mpi_) MPI_Finalize();
}

}  // namespace modal
