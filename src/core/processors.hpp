#pragma once

// The machine's processors, which are hardware threads, and where this process's threads may run.

#include <filesystem>
#include <vector>

namespace modal::detail {

/// Their numbers, in increasing order.
using Processors = std::vector<int>;

/// Those of a process, or of the calling thread for 0. All of them where the system cannot tell.
Processors affinity_of(int process);

/// Keeps the calling thread on these.
void bind_thread(const Processors& processors);

/// Those that this process may run on.
Processors allowed_processors();

/// The first of these on each core. `root` is the folder that holds sys.
Processors one_on_each_core(const Processors& processors, const std::filesystem::path& root = "/");

}  // namespace modal::detail
