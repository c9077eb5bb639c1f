#include "parallel/node.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <vector>

#include "core/common.hpp"
#include "core/machine.hpp"

namespace modal::detail {

NodeShare node_share(MPI_Comm communicator, int threads) {
  NodeShare share;
  MPI_Comm node = MPI_COMM_NULL;
  if (communicator != MPI_COMM_NULL) {
    MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &share.ranks);
  }
  const auto combine = [&](int* values, int count, MPI_Op operation) {
    if (node != MPI_COMM_NULL) MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_INT, operation, node);
  };

  // How many ranks may run on each processor, and after them the sum of the threads.
  const std::vector<int> mine = allowed_processors();
  int processors = mine.back() + 1;
  combine(&processors, 1, MPI_MAX);
  std::vector<int> users(processors + 1);
  for (const int processor : mine) users[processor] = 1;
  users.back() = threads;
  combine(users.data(), processors + 1, MPI_SUM);
  if (node != MPI_COMM_NULL) MPI_Comm_free(&node);

  double fair = 0;
  for (const int processor : mine) fair += 1.0 / users[processor];
  const double quota = std::ceil(processor_quota());
  const auto in_use = static_cast<double>(std::count_if(users.begin(), users.end() - 1, [](int n) { return n > 0; }));
  share.cores = std::min(fair, quota / share.ranks);
  share.oversubscribed = threads > length(mine) || users.back() > std::min(in_use, quota);
  return share;
}

int default_threads(MPI_Comm communicator) {
  const double cores = node_share(communicator, 1).cores;
  const auto is_set = [](const char* name) { return std::getenv(name) && *std::getenv(name); };
  return is_set("OMP_NUM_THREADS") || is_set("KOKKOS_NUM_THREADS") ? 0 : std::max(1, static_cast<int>(cores + 1e-6));
}

}  // namespace modal::detail
