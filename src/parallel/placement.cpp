#include "parallel/placement.hpp"

#include <fmt/format.h>
#include <strings.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <mutex>
#include <numeric>

#include "core/backend.hpp"
#include "core/blas.hpp"
#include "core/machine.hpp"

namespace modal::detail {
namespace {

/// A number for each processor of the machine.
using Loads = std::vector<double>;

void spread_over(const Processors& processors, double load, Loads& loads) {
  loads.resize(std::max<Index>(length(loads), processors.back() + 1));
  for (const int processor : processors) loads[processor] += load;
}

Processors loaded(const Loads& loads) {
  Processors processors;
  for (int processor = 0; processor < length(loads); ++processor) {
    if (loads[processor] > 0) processors.push_back(processor);
  }
  return processors;
}

/// The ranks on this rank's machine.
class Neighbours : Pinned {
 public:
  explicit Neighbours(MPI_Comm communicator) {
    if (communicator == MPI_COMM_NULL) return;
    MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine_);
    MPI_Comm_size(machine_, &count_);
  }
  ~Neighbours() {
    if (machine_ != MPI_COMM_NULL) MPI_Comm_free(&machine_);
  }

  int count() const { return count_; }

  Loads sum(Loads loads) const {
    if (count_ == 1) return loads;
    int size = static_cast<int>(loads.size());
    MPI_Allreduce(MPI_IN_PLACE, &size, 1, MPI_INT, MPI_MAX, machine_);
    loads.resize(size);
    MPI_Allreduce(MPI_IN_PLACE, loads.data(), size, MPI_DOUBLE, MPI_SUM, machine_);
    return loads;
  }

  /// How many ranks may run on each processor.
  Loads users(const Processors& mine) const {
    Loads loads;
    spread_over(mine, 1, loads);
    return sum(loads);
  }

  /// Returns the calling rank's number among the ranks of the same kind, and how many those are.
  std::pair<int, int> among_kind(int kind) const {
    if (count_ == 1) return {0, 1};
    int rank = 0;
    MPI_Comm_rank(machine_, &rank);
    std::vector<int> kinds(count_);
    MPI_Allgather(&kind, 1, MPI_INT, kinds.data(), 1, MPI_INT, machine_);
    return {std::count(kinds.begin(), kinds.begin() + rank, kind), std::count(kinds.begin(), kinds.end(), kind)};
  }

 private:
  MPI_Comm machine_ = MPI_COMM_NULL;
  int count_ = 1;
};

/// 0 if it is not set.
int number_in(const char* variable) {
  return std::getenv(variable) ? std::max(std::atoi(std::getenv(variable)), 0) : 0;
}

/// Returns the number of threads that the environment asks for, or 0.
int given_threads() {
  return number_in("KOKKOS_NUM_THREADS") > 0 ? number_in("KOKKOS_NUM_THREADS") : number_in("OMP_NUM_THREADS");
}

/// What the environment asks for, or else this rank's part of the machine.
int wanted_threads(const Neighbours& neighbours, const Processors& mine, const Loads& users) {
  if (given_threads() > 0) return given_threads();
  double fair = 0;
  for (const int processor : mine) fair += 1 / users[processor];
  const double cores = fair * static_cast<double>(one_on_each_core(mine).size()) / static_cast<double>(mine.size());
  const double quota = std::ceil(processor_quota()) / neighbours.count();
  return threads_for(std::min(cores, quota), std::min(fair, quota));
}

}  // namespace

int threads_for(double cores, double hardware_threads) {
  return std::max(1, static_cast<int>((cores >= 8 ? cores : hardware_threads) + 1e-6));
}

Placement place_threads(const ThreadRequest& request) {
  const Interval mine = part_of({0, length(request.cores)}, request.turn % request.sharers, request.sharers);
  // Each team needs at least one place in the BLAS.
  const auto first = request.cores.begin() + mine.begin;
  const CoreTeams teams = teams_on({first, first + std::min<Index>(mine.size(), request.blas_limit)});
  const auto all = static_cast<int>(teams.processors.size());
  const bool is_wanted = request.team_size > 1 || (request.team_size == 0 && teams.size >= 4);
  const bool is_filled = all == request.threads && length(request.cores) % request.sharers == 0;
  if (all > 0 && (is_filled || (is_wanted && all <= request.most_threads))) return {all, teams};
  return {std::min(request.threads, request.blas_limit), {}};
}

bool start_on_machine(MPI_Comm communicator, int team_size) {
  const Neighbours neighbours(communicator);
  const Processors mine = allowed_processors();
  const Loads users = neighbours.users(mine);
  const int turn = neighbours.among_kind(mine.front()).first;
  const Index sharers = std::lround(users[mine.front()]);
  const char* binding = std::getenv("OMP_PROC_BIND");
  const bool may_bind = backend_is_host() && (!binding || strcasecmp(binding, "false") != 0);
  ThreadRequest request{may_bind ? by_core(mine) : std::vector<Processors>(),
                        turn,
                        sharers,
                        wanted_threads(neighbours, mine, users),
                        given_threads() > 0 ? 0 : std::ceil(processor_quota()) / neighbours.count(),
                        team_size,
                        blas_thread_limit()};
  const Placement placement = place_threads(request);
  const bool has_started = start_kokkos(placement.threads, neighbours.among_kind(backend_is_host()).first);
  own_device().ranks = neighbours.among_kind(own_device().identity).second;
  // A host program, or OpenMP's own limits, may have given Kokkos another number of threads.
  request.threads = kokkos_threads();
  request.most_threads = 0;
  core_teams() = (placement.threads == request.threads ? placement : place_threads(request)).teams;
  if (!has_started) return false;
  // OpenMP binds the first thread of every rank to the first place that they have in common. A lone thread can be moved
  // for good, but OpenMP would put the others back.
  if (host_threads() == 1 && sharers > 1 && sharers <= length(mine) && affinity_of(0).size() < mine.size()) {
    const Processors cores = one_on_each_core(mine);
    const Processors& places = sharers <= length(cores) ? cores : mine;
    bind_thread({places[turn * length(places) / sharers % length(places)]});
  }
  return true;
}

bool spans_machines(MPI_Comm communicator) {
  int size = 1;
  MPI_Comm_size(communicator, &size);
  return size > 1 && Neighbours(communicator).count() < size;
}

MachineReport inspect_machine(MPI_Comm communicator) {
  const Neighbours neighbours(communicator);
  Loads own;
  std::mutex guard;
  on_each_thread([&] {
    const Processors mask = affinity_of(0);
    const std::lock_guard<std::mutex> lock(guard);
    spread_over(mask, 1 / static_cast<double>(mask.size()), own);
  });
  const Loads loads = neighbours.sum(own);
  const Index threads = std::lround(std::accumulate(loads.begin(), loads.end(), 0.0));
  const Processors mine = allowed_processors();
  const Loads users = neighbours.users(mine);
  const double quota = std::ceil(processor_quota());

  MachineReport report{neighbours.count(), {}};
  if (host_threads() > length(mine) || static_cast<double>(threads) > std::min<double>(quota, length(loaded(users)))) {
    report.warnings.emplace_back(
        "there are more threads than cores for them to run on; lower OMP_NUM_THREADS or the number of ranks");
  } else if (const auto worst = std::max_element(loads.begin(), loads.end()); *worst > 1.49) {
    report.warnings.push_back(fmt::format(
        "{:.0f} threads are bound to processor {} while others are idle; unset OMP_PROC_BIND and OMP_PLACES, or have "
        "the launcher give each rank its own cores",
        *worst, worst - loads.begin()));
  }
  if (const int wanted = wanted_threads(neighbours, mine, users);
      wanted > std::max(blas_thread_limit(), team_threads())) {
    report.warnings.push_back(
        fmt::format("the BLAS was built for {0} threads, so a rank runs {0} and not {1}; {2} times the ranks would use "
                    "the rest",
                    blas_thread_limit(), wanted, ceil_div(wanted, blas_thread_limit())));
  }
  // The launcher itself is not bound. Slurm's ranks have what they asked for.
  const bool is_launched = number_in("OMPI_COMM_WORLD_SIZE") > 0 || number_in("MPI_LOCALNRANKS") > 0;
  const Index cores = length(one_on_each_core(loaded(users)));
  const auto offered = static_cast<Index>(std::min<double>(quota, length(one_on_each_core(affinity_of(getppid())))));
  if (is_launched && backend_is_host() && 2 * cores <= offered && backend_name() != "Serial") {
    report.warnings.push_back(
        fmt::format("the launcher has bound the ranks to {} of this machine's {} cores; give it --bind-to none to use "
                    "them all",
                    cores, offered));
  }
  return report;
}

}  // namespace modal::detail
