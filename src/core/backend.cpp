#include "core/backend.hpp"

#include <atomic>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <numeric>
#include <optional>

#include "core/blas.hpp"
#include "core/digest.hpp"
#include "core/executor.hpp"
#include "core/timers.hpp"

#ifdef KOKKOS_ENABLE_OPENMP
#include <dlfcn.h>
#include <omp.h>
#endif

namespace modal::detail {
namespace {

std::optional<ThreadSettings> settings_before_start;

/// Kokkos counts on getting all the threads that it asks for. Returns how many that can be.
int make_threads_certain() {
#ifdef KOKKOS_ENABLE_OPENMP
  omp_set_dynamic(0);
  return omp_get_max_active_levels() > 0 ? omp_get_thread_limit() : 1;
#else
  return 1;
#endif
}

void initialise_kokkos(int threads, int turn) {
  // Kokkos warns of unbound threads; binding them is the launcher's business.
  std::vector<std::string> words{"modal_kokkos", "--kokkos-disable-warnings",
                                 kokkos_threads_flag + std::to_string(threads)};
  if (const int devices = visible_devices(); devices > 1 && !std::getenv("KOKKOS_DEVICE_ID"))
    words.push_back("--kokkos-device-id=" + std::to_string(turn % devices));
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t n = 0; n < words.size(); ++n) arguments[n] = words[n].data();
  int count = static_cast<int>(words.size());
  // Kokkos 3.4 refuses a flag that differs from its variable.
  const char* variable = "KOKKOS_NUM_THREADS";
  const std::string given = std::getenv(variable) ? std::getenv(variable) : "";
  if (!given.empty()) unsetenv(variable);
  Kokkos::initialize(count, arguments.data());
  if (!given.empty()) setenv(variable, given.c_str(), 1);
}

}  // namespace

Device& own_device() {
  static Device device = [] {
    const DeviceFacts facts = device_facts();
    const auto identity = static_cast<int>(Digest().add(facts.identity).value() >> 33);
    return facts.bytes > 0 ? Device{facts.name, identity, facts.bytes} : Device();
  }();
  return device;
}

double buffer_bytes(const Parallelism& parallelism) {
  return std::min(parallelism.memory_bytes > 0 ? parallelism.memory_bytes : 4e9, own_device().bytes_of_rank() / 2);
}

bool start_kokkos(int threads, int turn) {
  if (kokkos_is_running()) return false;
  settings_before_start.emplace();
  initialise_kokkos(std::min(threads, make_threads_certain()), turn);
  set_blas_threads(host_threads());
  return true;
}

void stop_kokkos() {
  Kokkos::finalize();
  if (settings_before_start) settings_before_start->restore();
}

bool kokkos_is_running() { return Kokkos::is_initialized(); }

ThreadSettings::ThreadSettings() : blas_threads(detail::blas_threads()) {
#ifdef KOKKOS_ENABLE_OPENMP
  openmp_threads = omp_get_max_threads();
  is_dynamic = omp_get_dynamic();
#endif
}

void ThreadSettings::restore() const {
  set_blas_threads(blas_threads);
#ifdef KOKKOS_ENABLE_OPENMP
  omp_set_num_threads(openmp_threads);
  omp_set_dynamic(is_dynamic);
#endif
}

GuestScope::GuestScope(const std::function<void()>& start) {
  start();
  static const auto adopt = thread_adopter();
  adopt();
  make_threads_certain();
  set_blas_threads(host_threads());
}

GuestScope::~GuestScope() { earlier_.restore(); }

void release_threads() {
#ifdef KOKKOS_ENABLE_OPENMP
  // LLVM's runtime sees to that itself. Under conda, omp.h may be that of another runtime than the one in use.
  if (!dlsym(RTLD_DEFAULT, "__kmpc_fork_call")) omp_pause_resource_all(omp_pause_soft);
#endif
}

std::string backend_name() { return Space::name(); }

std::string kokkos_version() {
  return std::to_string(KOKKOS_VERSION / 10000) + "." + std::to_string(KOKKOS_VERSION / 100 % 100) + "." +
         std::to_string(KOKKOS_VERSION % 100);
}

bool backend_is_host() { return space_is_host; }

int kokkos_threads() { return Kokkos::DefaultHostExecutionSpace().concurrency(); }

int host_threads() { return std::min(kokkos_threads(), blas_thread_limit()); }

void on_each_thread(const std::function<void()>& action) {
  using Policy = Kokkos::RangePolicy<Kokkos::DefaultHostExecutionSpace, Kokkos::Schedule<Kokkos::Static>>;
  Kokkos::parallel_for("Modal::Backend::threads", Policy(0, host_threads()).set_chunk_size(1), [&](int) { action(); });
  Kokkos::DefaultHostExecutionSpace().fence();
}

std::vector<int> bound_processors() {
  std::vector<int> processors;
#ifdef KOKKOS_ENABLE_OPENMP
  for (int place = 0; place < omp_get_num_places(); ++place) {
    const std::size_t known = processors.size();
    processors.resize(known + omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, processors.data() + known);
  }
#endif
  return processors;
}

void for_each_on_host(const char* label, Index count, const std::function<void(Index)>& body) {
  using Policy = Kokkos::RangePolicy<Kokkos::DefaultHostExecutionSpace, Kokkos::Schedule<Kokkos::Static>>;
  std::exception_ptr failure;
  Index failed_at = count;
  std::mutex guard;
  std::atomic<Index> next{0};
  const Index run = std::max<Index>(count / (Index{64} * host_threads()), 1);
  const ThreadedProducts scope;
  Kokkos::parallel_for(label, Policy(0, host_threads()).set_chunk_size(1), [&](int) {
    for (Index first = next.fetch_add(run); first < count; first = next.fetch_add(run)) {
      for (Index n = first; n < std::min(first + run, count); ++n) {
        try {
          body(n);
        } catch (...) {
          const std::lock_guard<std::mutex> lock(guard);
          if (n < failed_at) std::tie(failed_at, failure) = std::pair(n, std::current_exception());
        }
      }
    }
  });
  Kokkos::DefaultHostExecutionSpace().fence();
  if (failure) std::rethrow_exception(failure);
}

void for_each_if_large([[maybe_unused]] const char* label, Index count, [[maybe_unused]] Index values,
                       const std::function<void(Index)>& body) {
#ifdef KOKKOS_ENABLE_OPENMP
  if (values >= 1 << 18 && omp_get_level() == 0 && kokkos_is_running()) {
    const Index parts = std::min<Index>(count, Index{4} * host_threads());
    return for_each_on_host(label, parts, [&](Index part) {
      const Interval mine = part_of({0, count}, part, parts);
      for (Index n = mine.begin; n < mine.end; ++n) body(n);
    });
  }
#endif
  for (Index n = 0; n < count; ++n) body(n);
}

double sum_pieces_on_host(const char* label, Index count, const std::function<double(Interval)>& body) {
  std::vector<double> sums(ceil_div(count, 1 << 15));
  if (sums.size() <= 1) return body({0, count});
  for_each_on_host(label, length(sums), [&](Index n) { sums[n] = body(part_of({0, count}, n, length(sums))); });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

void for_pieces_on_host(const char* label, Index count, const std::function<void(Interval)>& body) {
  sum_pieces_on_host(label, count, [&](Interval piece) {
    body(piece);
    return 0.0;
  });
}

double measure_gemm_rate(const Parallelism& parallelism, double seconds) {
  const Executor executor(parallelism);
  const Index size = executor.uses_teams() ? 384 : 1536;
  const Scratch factors("Modal::Rate::factors", size * size, executor);
  const Scratch products("Modal::Rate::products", size * size, executor);
  Kokkos::deep_copy(factors.storage(), 1.0);
  const Index count = 2 * executor.workers();
  const auto multiply = [&] {
    executor.run("Modal::Rate::gemm", count, [&](const Worker& worker, Index) {
      const Block factor = factors.block(worker, size, size);
      worker.gemm(Op::plain, Op::plain, factor, factor, 0.0, products.block(worker, size, size));
    });
    Kokkos::fence();
  };
  multiply();
  const Stopwatch watch{};
  double flops = 0;
  while (flops == 0 || watch.seconds() < seconds) {
    multiply();
    flops += 2.0 * static_cast<double>(count * size * size * size);
  }
  return flops / watch.seconds();
}

void push_tool_region(const std::string& label) { Kokkos::Profiling::pushRegion(label); }

void pop_tool_region() { Kokkos::Profiling::popRegion(); }

}  // namespace modal::detail
