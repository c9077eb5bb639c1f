#pragma once

// The machine's processors, which are hardware threads, and where this process's threads may run.

#include <filesystem>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// The numbers of some processors, in increasing order.
using Processors = std::vector<int>;

/// Returns where a process may run, or the calling thread for 0. If the system cannot tell, that is everywhere.
Processors affinity_of(int process);

/// Keeps the calling thread on these processors.
void bind_thread(const Processors& processors);

/// Keeps the calling thread on one processor while it lasts.
class ThreadBinding : Pinned {
 public:
  explicit ThreadBinding(int processor) : earlier_(affinity_of(0)) { bind_thread({processor}); }
  ~ThreadBinding() { bind_thread(earlier_); }

 private:
  Processors earlier_;
};

/// Returns the processors that this process may run on.
Processors allowed_processors();

/// Groups the processors by their core. `root` is the folder that holds sys.
std::vector<Processors> by_core(const Processors& processors, const std::filesystem::path& root = "/");

/// Returns the first of these processors on each core.
Processors one_on_each_core(const Processors& processors, const std::filesystem::path& root = "/");

/// The hardware threads of each core as a team.
struct CoreTeams {
  int size = 1;
  std::vector<int> processors;  ///< team after team; empty for teams of one, which are not bound
};

/// Makes a team of each core. There are no teams unless all the cores have equally many hardware threads.
CoreTeams teams_on(const std::vector<Processors>& cores);

/// Returns the teams of this process, which start-up sets.
CoreTeams& core_teams();

/// Returns the number of threads in all the teams. It may exceed `host_threads()`, since a team can leave the BLAS to
/// some of its members.
int team_threads();

}  // namespace modal::detail
