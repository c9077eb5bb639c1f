#pragma once

#include <algorithm>
#include <atomic>

#include "core/backend.hpp"
#include "core/workers.hpp"

namespace modal::detail {

/// Hands independent items of work to workers: to teams on the host, one after another to a whole device.
class Executor {
 public:
  /// `useful_workers` is how many workers the kernel can keep busy or has memory for. Unless the user has set a team
  /// size, further threads make the teams larger.
  explicit Executor(const Parallelism& parallelism, Index useful_workers = Index{1} << 20)
      : uses_teams_(takes_teams(parallelism)), team_size_(parallelism.team_size) {
    if (!uses_teams_) return;
    const Index threads = host_threads();
    useful_workers = std::max<Index>(useful_workers, 1);
    const Index wanted = team_size_ > 0 ? team_size_ : ceil_div(threads, useful_workers);
    const int largest = HostPolicy(1, 1).team_size_max([](const TeamWorker::Member&) {}, Kokkos::ParallelForTag());
    team_size_ = static_cast<int>(std::min<Index>({wanted, largest, threads}));
    workers_ = std::clamp<Index>(threads / team_size_, 1, useful_workers);
  }

  static bool takes_teams(const Parallelism& parallelism) {
    return space_is_host && parallelism.path != KernelPath::batches;
  }

  bool uses_teams() const { return uses_teams_; }
  Index workers() const { return workers_; }
  Index team_size() const { return std::max(team_size_, 1); }

  /// Calls task(worker, item) for each item < count. Teams take the items in order as they fall idle.
  template <class Task>
  void run(const char* label, Index count, const Task& task) const {
    if constexpr (space_is_host) {
      if (uses_teams_) return run_in_teams(label, count, task);
    }
    Kokkos::Profiling::pushRegion(label);
    for (Index item = 0; item < count; ++item) task(BatchWorker(team_size_), item);
    Kokkos::Profiling::popRegion();
  }

  /// The same for a task that only teams can do.
  template <class Task>
  void run_in_teams(const char* label, Index count, const Task& task) const {
    const ThreadedProducts scope;
    std::atomic<Index> next{0};
    const HostPolicy policy = HostPolicy(static_cast<int>(workers_), team_size_).set_chunk_size(1);
    Kokkos::parallel_for(label, policy, [&](const TeamWorker::Member& team) {
      while (true) {
        Index item = team.team_rank() == 0 ? next++ : 0;
        team.team_broadcast(item, 0);
        if (item >= count) break;
        task(TeamWorker(team), item);
      }
    });
    Space().fence();
  }

 private:
  using HostPolicy = Kokkos::TeamPolicy<Kokkos::DefaultHostExecutionSpace>;

  bool uses_teams_;
  int team_size_;
  Index workers_ = 1;
};

/// The bound on a rank's work buffers, in doubles.
inline Index buffer_budget(const Parallelism& parallelism) {
  return static_cast<Index>(buffer_bytes(parallelism) / sizeof(double));
}

/// A buffer for each worker, shared by the threads of its team.
template <class Value>
class ScratchOf {
 public:
  ScratchOf(const std::string& label, Index count, const Executor& executor)
      : storage_(
            uninitialised<Value>(label, round_up(std::max<Index>(count, 1), 64 / sizeof(Value)), executor.workers())) {}

  template <class Worker>
  BlockOf<Value> block(const Worker& worker, Index rows, Index columns) const {
    if (rows * columns > rows_of(storage_)) Kokkos::abort("modal: a block outgrew its scratch buffer");
    return BlockOf<Value>(storage_.data() + worker.slot() * storage_.stride(1), rows, columns);
  }

  const MatrixOf<Value>& storage() const { return storage_; }

 private:
  MatrixOf<Value> storage_;
};
using Scratch = ScratchOf<double>;

}  // namespace modal::detail
