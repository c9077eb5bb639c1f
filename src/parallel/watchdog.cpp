#include "parallel/watchdog.hpp"

#include <fmt/format.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <map>

namespace modal::detail {
namespace {

enum Tag { alive, leaving };

/// For each rank that is watched, the seconds since its last message. They are counted in this thread's own waits, so a
/// job that is suspended as a whole loses none.
using Silences = std::map<int, double>;

void send_to_all(const Silences& peers, Tag tag, MPI_Comm handle) {
  for (const auto& peer : peers) {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Isend(nullptr, 0, MPI_BYTE, peer.first, tag, handle, &request);
    if (request != MPI_REQUEST_NULL) MPI_Request_free(&request);  // NOLINT(clang-analyzer-optin.mpi.MPI-Checker)
  }
}

void receive_all(Silences& silences, MPI_Comm handle) {
  // One probe may only move a message along.
  for (int misses = 0; misses < 10;) {
    int arrived = 0;
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, handle, &arrived, &status);
    misses = arrived ? 0 : misses + 1;
    if (!arrived) continue;
    MPI_Recv(nullptr, 0, MPI_BYTE, status.MPI_SOURCE, status.MPI_TAG, handle, MPI_STATUS_IGNORE);
    silences[status.MPI_SOURCE] = 0;
    if (status.MPI_TAG == leaving) silences.erase(status.MPI_SOURCE);
  }
}

[[noreturn]] void give_up_on(int peer, int rank, double seconds) {
  std::fputs(fmt::format("error: rank {} has not heard from rank {} for {:.0f} s; run the same input again to resume "
                         "from the last checkpoint\n",
                         rank, peer, seconds)
                 .c_str(),
             stderr);
  // MPI_Abort would try to reach that rank.
  std::_Exit(1);
}

}  // namespace

Watchdog::Watchdog(MPI_Comm parent) {
  int size = 1;
  int level = MPI_THREAD_SINGLE;
  MPI_Comm_size(parent, &size);
  if (size == 1) return;
  MPI_Query_thread(&level);
  MPI_Allreduce(MPI_IN_PLACE, &level, 1, MPI_INT, MPI_MIN, parent);
  is_blind_ = level < MPI_THREAD_MULTIPLE;
  if (is_blind_) return;
  MPI_Comm_dup(parent, &handle_);
  // A message that cannot be sent counts as silence.
  MPI_Comm_set_errhandler(handle_, MPI_ERRORS_RETURN);
  thread_ = std::thread([this] { watch(); });
}

Watchdog::~Watchdog() {
  if (handle_ == MPI_COMM_NULL) return;
  {
    const std::lock_guard<std::mutex> lock(guard_);
    is_ending_ = true;
  }
  changed_.notify_one();
  thread_.join();
  MPI_Comm_free(&handle_);
}

void Watchdog::watch() {
  int rank = 0;
  int size = 0;
  MPI_Comm_rank(handle_, &rank);
  MPI_Comm_size(handle_, &size);
  Silences peers;
  for (int peer = rank == 0 ? 1 : 0; peer < (rank == 0 ? size : 1); ++peer) peers[peer] = 0;
  Silences silences = peers;
  const auto listen = [&](double waited) {
    for (auto& [peer, seconds] : silences) seconds += waited;
    receive_all(silences, handle_);
    for (const auto& [peer, seconds] : silences) {
      if (patience_ > 0 && seconds >= patience_) give_up_on(peer, rank, seconds);
    }
  };
  std::unique_lock<std::mutex> lock(guard_);
  while (!changed_.wait_for(lock, std::chrono::seconds(1), [&] { return is_ending_; })) {
    send_to_all(peers, alive, handle_);
    listen(1);
  }
  // No message may be left on its way when MPI ends.
  send_to_all(peers, leaving, handle_);
  for (listen(0); !silences.empty(); listen(1e-3)) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

}  // namespace modal::detail
