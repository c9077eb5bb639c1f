#include "parallel/communicator.hpp"

#include <algorithm>
#include <chrono>
#include <new>
#include <numeric>
#include <stdexcept>
#include <thread>

#include "core/backend.hpp"

namespace modal::detail {
namespace {

constexpr char input_failure = 'I';
constexpr char other_failure = 'O';

}  // namespace

void require_runtime() {
  int running = 0;
  MPI_Initialized(&running);
  if (!running || !kokkos_is_running()) throw std::logic_error("modal: make a modal::Runtime first");
}

Communicator::Communicator(MPI_Comm parent, Index piece_bytes) : piece_bytes_(piece_bytes) {
  if (parent == MPI_COMM_NULL) return;
  MPI_Comm_dup(parent, &handle_);
  MPI_Comm_set_errhandler(handle_, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(handle_, &rank_);
  MPI_Comm_size(handle_, &size_);
}

Communicator::~Communicator() {
  if (handle_ != MPI_COMM_NULL) MPI_Comm_free(&handle_);
}

void Communicator::open_poll(const Status& mine) {
  sent_ = received_ = mine;
  if (size_ == 1) return;
  MPI_Iallreduce(&sent_, &received_, sizeof(Status) / sizeof(double), MPI_DOUBLE, MPI_SUM, handle_, &open_poll_);
}

std::optional<Status> Communicator::close_poll(bool wait) {
  for (int attempt = 0; size_ > 1; ++attempt) {
    int arrived = 0;
    MPI_Test(&open_poll_, &arrived, MPI_STATUS_IGNORE);
    if (arrived) break;
    if (!wait) return std::nullopt;
    // MPI_Wait would spin on a core that a working rank may need.
    if (attempt > 100) std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
  if (received_.failed > 0) throw_first_failure();
  return received_;
}

Status Communicator::poll(const Status& mine) {
  open_poll(mine);
  return close_poll(true).value_or(Status{});
}

void Communicator::fail(const std::exception& error) {
  if (shared_failure_) std::rethrow_exception(shared_failure_);
  own_failure_ = dynamic_cast<const InputError*>(&error) ? input_failure : other_failure;
  own_failure_ += dynamic_cast<const std::bad_alloc*>(&error) ? "out of memory" : error.what();
  if (open_poll_ != MPI_REQUEST_NULL) close_poll(true);
  Status status;
  status.failed = 1;
  poll(status);
  std::terminate();  // the poll throws, since it reports a failure
}

void Communicator::throw_first_failure() {
  int first = own_failure_.empty() ? size_ : rank_;
  std::string failure = own_failure_;
  if (size_ > 1) {
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, handle_);
    int count = static_cast<int>(failure.size());
    MPI_Bcast(&count, 1, MPI_INT, first, handle_);
    failure.resize(count);
    MPI_Bcast(failure.data(), count, MPI_CHAR, first, handle_);
  }
  const std::string message = (first > 0 ? "rank " + std::to_string(first) + ": " : "") + failure.substr(1);
  shared_failure_ = failure[0] == input_failure ? std::make_exception_ptr(InputError(message))
                                                : std::make_exception_ptr(std::runtime_error(message));
  std::rethrow_exception(shared_failure_);
}

void Communicator::sum_to_root(double* values, Index count) {
  if (size_ == 1) return;
  poll();
  const Index piece = piece_bytes_ / Index{sizeof(double)};
  for (Index done = 0; done < count; done += piece) {
    MPI_Reduce(is_root() ? MPI_IN_PLACE : values + done, is_root() ? values + done : nullptr,
               static_cast<int>(std::min(piece, count - done)), MPI_DOUBLE, MPI_SUM, 0, handle_);
  }
}

std::vector<double> Communicator::gather(double mine) {
  if (size_ == 1) return {mine};
  std::vector<double> all(size_);
  poll();
  MPI_Allgather(&mine, 1, MPI_DOUBLE, all.data(), 1, MPI_DOUBLE, handle_);
  return all;
}

double Communicator::total(double mine) {
  const std::vector<double> all = gather(mine);
  return std::accumulate(all.begin(), all.end(), 0.0);
}

std::vector<Interval> Communicator::concatenate(const std::vector<Interval>& mine) {
  if (size_ == 1) return mine;
  std::vector<int> bytes;
  std::vector<int> offsets{0};
  for (const double count : gather(static_cast<double>(mine.size() * sizeof(Interval)))) {
    bytes.push_back(static_cast<int>(count));
    offsets.push_back(offsets.back() + bytes.back());
  }
  std::vector<Interval> all(offsets.back() / sizeof(Interval));
  if (all.empty()) return all;
  poll();
  MPI_Allgatherv(mine.data(), bytes[rank_], MPI_BYTE, all.data(), bytes.data(), offsets.data(), MPI_BYTE, handle_);
  return all;
}

void Communicator::broadcast_bytes(void* bytes, Index count, int from) {
  if (size_ == 1) return;
  poll();
  for (Index done = 0; done < count; done += piece_bytes_) {
    MPI_Bcast(static_cast<char*>(bytes) + done, static_cast<int>(std::min(piece_bytes_, count - done)), MPI_BYTE, from,
              handle_);
  }
}

void Communicator::broadcast(Array& array) {
  std::vector<Index> shape = array.shape();
  broadcast(shape);
  if (!is_root()) array = shape.empty() ? Array() : Array(shape);
  broadcast_bytes(array.data(), array.size() * Index{sizeof(double)});
}

}  // namespace modal::detail
