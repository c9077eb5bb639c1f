#include "core/executor.hpp"

#include <atomic>
#include <optional>

#include "core/processors.hpp"

namespace modal::detail {

using HostPolicy = Kokkos::TeamPolicy<Kokkos::DefaultHostExecutionSpace>;

Executor::Executor(const Parallelism& parallelism, Index useful_workers)
    : uses_teams_(takes_teams(parallelism)), team_size_(parallelism.team_size) {
  if (!uses_teams_) return;
  const Index threads = team_threads();
  useful_workers = std::clamp<Index>(useful_workers, 1, blas_thread_limit());
  const Index wanted = team_size_ > 0 ? team_size_ : round_up(ceil_div(threads, useful_workers), core_teams().size);
  const int largest = HostPolicy(1, 1).team_size_max([](const Worker::HostTeam&) {}, Kokkos::ParallelForTag());
  team_size_ = static_cast<int>(std::min<Index>({wanted, largest, threads}));
  workers_ = std::clamp<Index>(threads / team_size_, 1, useful_workers);
}

void Executor::run(const char* label, Index count, const std::function<void(const Worker&, Index)>& task) const {
  if (!uses_teams_) {
    Kokkos::Profiling::pushRegion(label);
    for (Index item = 0; item < count; ++item) task(Worker(team_size_), item);
    Kokkos::Profiling::popRegion();
    return;
  }
  const ThreadedProducts scope;
  const CoreTeams& cores = core_teams();
  const bool binds = cores.size > 1 && team_size_ % cores.size == 0;
  std::atomic<Index> next{0};
  const HostPolicy policy = HostPolicy(static_cast<int>(workers_), team_size_).set_chunk_size(1);
  Kokkos::parallel_for(label, policy, [&](const Worker::HostTeam& team) {
    // For this launch only, since the threads may be a host program's.
    std::optional<ThreadBinding> binding;
    if (binds) binding.emplace(cores.processors.at(team.league_rank() * team_size_ + team.team_rank()));
    while (true) {
      Index item = team.team_rank() == 0 ? next++ : 0;
      team.team_broadcast(item, 0);
      if (item >= count) break;
      task(Worker(team, blas_thread_limit() / workers_), item);
    }
  });
  Kokkos::DefaultHostExecutionSpace().fence();
}

}  // namespace modal::detail
