#pragma once

// What code on the host needs from Kokkos and the BLAS, without their headers.

#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// How the kernels are run (docs/parallel.md).
enum class KernelPath {
  automatic,  ///< teams on the host, batches on a device
  teams,      ///< one TeamPolicy launch, in which each team takes whole blocks through all their steps; host only
  batches     ///< one launch for each step of a large batch
};

struct Parallelism {
  int team_size = 0;  ///< 0: chosen for the backend
  KernelPath path = KernelPath::automatic;
  double memory_bytes = 0;  ///< bound on a rank's work buffers; 0: the default
};

/// The bound on a rank's work buffers: the user's, or 4 GB, but no more than half its part of a device.
double buffer_bytes(const Parallelism& parallelism);

/// The device that this process runs on. A host has no name, and infinite memory.
struct Device {
  std::string name;
  int identity = 0;  ///< equal for the ranks of a machine that share the device
  double bytes = std::numeric_limits<double>::infinity();
  int ranks = 1;  ///< how many share it

  double bytes_of_rank() const { return bytes / ranks; }
};

/// Returns this process's device. Kokkos must be running; start-up counts the ranks.
Device& own_device();

/// Starts Kokkos, unless it is running, and says whether it did. Ranks with different turns get different devices, as
/// far as there are any. OpenMP's own limit on the threads holds. Stopping restores the caller's settings.
bool start_kokkos(int threads, int turn);
void stop_kokkos();
bool kokkos_is_running();

/// What OpenMP and the BLAS were told of their threads, for the calling thread.
struct ThreadSettings {
  ThreadSettings();
  void restore() const;

  int blas_threads;
  int openmp_threads = 0, is_dynamic = 0;
};

/// Lets any thread of a host program, such as Python, launch kernels while the scope lasts, whichever thread started
/// Kokkos. Afterwards OpenMP and the BLAS have their earlier numbers of threads again.
class GuestScope : Pinned {
 public:
  /// `start` sees to it that Kokkos is running.
  explicit GuestScope(const std::function<void()>& start);
  ~GuestScope();

 private:
  ThreadSettings earlier_;
};

/// Ends the calling thread's idle OpenMP threads, for which the child of a fork would wait for ever.
void release_threads();

/// The default execution space, such as "OpenMP".
std::string backend_name();
/// Returns the backend's name, and that of its device if it has one.
inline std::string describe_backend() {
  return backend_name() + (own_device().name.empty() ? "" : " on " + own_device().name);
}

std::string kokkos_version();
bool backend_is_host();

/// Returns the number of Kokkos's host threads.
int kokkos_threads();

/// Returns that number, but no more threads than the BLAS can serve.
int host_threads();

/// Calls `action` once on each host thread.
void on_each_thread(const std::function<void()>& action);

/// The processors in OpenMP's places; empty unless threads are bound.
std::vector<int> bound_processors();

/// Calls body(0), ..., body(count - 1) on the host's threads, and rethrows the first of their exceptions.
void for_each_on_host(const char* label, Index count, const std::function<void(Index)>& body);

/// Acts as `for_each_on_host` for light items that touch `values` doubles in all. It takes them one after another if
/// the values are few, or if the caller is already inside a parallel region.
void for_each_if_large(const char* label, Index count, Index values, const std::function<void(Index)>& body);

/// Cuts a long range into pieces for the host's threads. Their bounds do not depend on the number of threads.
void for_pieces_on_host(const char* label, Index count, const std::function<void(Interval)>& body);

/// The sum of body(piece) over such pieces, in their order.
double sum_pieces_on_host(const char* label, Index count, const std::function<double(Interval)>& body);

/// Floating-point operations a second in products of the kernels' kind, measured for about `seconds`.
double measure_gemm_rate(const Parallelism& parallelism, double seconds);

void push_tool_region(const std::string& label);
void pop_tool_region();

}  // namespace modal::detail
