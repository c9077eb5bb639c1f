#pragma once

#include <mpi.h>

#include <exception>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// Throws std::logic_error unless MPI and Kokkos are running.
void require_runtime();

/// What a rank has to tell the others between steps of work. A poll sums it over the ranks.
struct Status {
  double work_done = 0;
  double unfinished = 0;
  double checkpoint_due = 0;
  double stop_asked = 0;
  double failed = 0;
};

/// A private copy of an MPI communicator on which no failure can hang the job. Every collective opens with a poll of
/// the ranks' status. A rank that has failed answers the next poll with its error instead, whichever collective the
/// others have reached, and then all ranks throw that error.
class Communicator : Pinned {
 public:
  /// Messages are cut into pieces of at most `piece_bytes`, since MPI counts in 32 bits. MPI_COMM_NULL makes a
  /// communicator of this process alone, which never calls MPI.
  explicit Communicator(MPI_Comm parent = MPI_COMM_NULL, Index piece_bytes = Index{1} << 30);
  ~Communicator();

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }

  /// Runs `action` on every rank. If it throws on any, it throws on all.
  template <class Action>
  void together(Action&& action) {
    try {
      action();
      poll();
    } catch (const std::exception& error) {
      fail(error);
    }
  }

  /// Starts a poll. At most one is open at a time.
  void open_poll(const Status& mine);
  /// The sum from the open poll, if it has arrived or `wait` is set.
  std::optional<Status> close_poll(bool wait);
  Status poll(const Status& mine = {});

  /// Leaves the sum over the ranks on the root.
  void sum_to_root(double* values, Index count);

  /// Every rank's value, on every rank.
  std::vector<double> gather(double mine);

  /// The sum of all ranks' values, on every rank.
  double total(double mine);

  /// The lists of all ranks one after another, on every rank.
  std::vector<Interval> concatenate(const std::vector<Interval>& mine);

  template <class Value>
  void broadcast(Value& value) {
    static_assert(std::is_trivially_copyable_v<Value>);
    broadcast_bytes(&value, sizeof value);
  }

  template <class Value>
  void broadcast(std::vector<Value>& values) {
    broadcast_sequence(values);
  }

  void broadcast(std::string& text, int from = 0) { broadcast_sequence(text, from); }
  void broadcast(Array& array);

  /// Returns the MPI communicator. Use it only for collectives that cannot fail on one rank alone.
  MPI_Comm handle() const { return handle_; }

 private:
  template <class Sequence>
  void broadcast_sequence(Sequence& items, int from = 0) {
    std::size_t count = items.size();
    broadcast_bytes(&count, sizeof count, from);
    items.resize(count);
    broadcast_bytes(items.data(), count * sizeof(*items.data()), from);
  }

  void broadcast_bytes(void* bytes, Index count, int from = 0);
  [[noreturn]] void fail(const std::exception& error);
  [[noreturn]] void throw_first_failure();

  MPI_Comm handle_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  Index piece_bytes_;
  MPI_Request open_poll_ = MPI_REQUEST_NULL;
  Status sent_, received_;
  std::string own_failure_;  ///< a letter for its kind, then the message
  std::exception_ptr shared_failure_;
};

}  // namespace modal::detail
