#pragma once

#include <algorithm>
#include <functional>

#include "core/backend.hpp"
#include "core/worker.hpp"

namespace modal::detail {

/// Hands independent items of work to workers: to teams on the host, one after another to a whole device.
class Executor {
 public:
  /// `useful_workers` is how many workers the kernel can keep busy or has memory for. Unless the user has set a team
  /// size, a team is the threads of one core, or of several if there are more cores than that.
  explicit Executor(const Parallelism& parallelism, Index useful_workers = Index{1} << 20);

  static bool takes_teams(const Parallelism& parallelism) {
    return space_is_host && parallelism.path != KernelPath::batches;
  }

  bool uses_teams() const { return uses_teams_; }
  Index workers() const { return workers_; }
  Index team_size() const { return std::max(team_size_, 1); }

  /// Calls task(worker, item) for each item < count. Teams take the items in order as they fall idle.
  void run(const char* label, Index count, const std::function<void(const Worker&, Index)>& task) const;

 private:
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

  BlockOf<Value> block(const Worker& worker, Index rows, Index columns) const {
    if (rows * columns > rows_of(storage_)) Kokkos::abort("modal: a block outgrew its scratch buffer");
    return BlockOf<Value>(storage_.data() + worker.slot() * storage_.stride(1), rows, columns);
  }

  TableBlockOf<Value> table(const Worker& worker, Index rows, Index columns) const {
    return TableBlockOf<Value>(block(worker, rows, columns).data(), rows, columns);
  }

  const MatrixOf<Value>& storage() const { return storage_; }

 private:
  MatrixOf<Value> storage_;
};
using Scratch = ScratchOf<double>;

}  // namespace modal::detail
