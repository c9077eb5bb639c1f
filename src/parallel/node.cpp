#include "parallel/node.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/common.hpp"
#include "core/machine.hpp"

namespace modal::detail {

NodeShare node_share(MPI_Comm communicator, int threads) {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  NodeShare share;
  MPI_Comm_size(node, &share.ranks);

  // How many ranks may run on each processor, and after them the sum of the threads.
  const std::vector<int> mine = allowed_processors();
  int processors = mine.back() + 1;
  MPI_Allreduce(MPI_IN_PLACE, &processors, 1, MPI_INT, MPI_MAX, node);
  std::vector<int> users(processors + 1);
  for (const int processor : mine) users[processor] = 1;
  users.back() = threads;
  MPI_Allreduce(MPI_IN_PLACE, users.data(), processors + 1, MPI_INT, MPI_SUM, node);
  MPI_Comm_free(&node);

  double fair = 0;
  for (const int processor : mine) fair += 1.0 / users[processor];
  const double quota = std::ceil(processor_quota());
  const auto in_use = static_cast<double>(std::count_if(users.begin(), users.end() - 1, [](int n) { return n > 0; }));
  share.cores = std::min(fair, quota / share.ranks);
  share.oversubscribed = threads > length(mine) || users.back() > std::min(in_use, quota);
  return share;
}

}  // namespace modal::detail
