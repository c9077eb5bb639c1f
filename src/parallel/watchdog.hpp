#pragma once

#include <mpi.h>

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "core/common.hpp"

namespace modal::detail {

/// MPI waits for ever for a machine that has gone silent. So on each rank a thread exchanges a sign of life with rank 0
/// every second, whatever the rank is busy with, and ends the process with a message when they stop coming.
///
/// All ranks make one together, and end it together. It does nothing unless MPI allows calls from several threads.
class Watchdog : Pinned {
 public:
  explicit Watchdog(MPI_Comm parent);
  ~Watchdog();

  /// Sets the longest silence that the watchdog bears. It starts at 0, which means no limit.
  void set_patience(double seconds) { patience_ = seconds; }

  /// Whether there are ranks to watch, but MPI does not allow it.
  bool is_blind() const { return is_blind_; }

 private:
  void watch();

  MPI_Comm handle_ = MPI_COMM_NULL;
  std::atomic<double> patience_{0};
  std::mutex guard_;
  std::condition_variable changed_;
  bool is_ending_ = false;
  bool is_blind_ = false;
  std::thread thread_;
};

}  // namespace modal::detail
