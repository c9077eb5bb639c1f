#include "core/machine.hpp"

#include <fmt/format.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>
#include <numeric>
#include <thread>

#include "core/backend.hpp"

namespace modal::detail {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number in a control file, over the second one if there is one; "max" and -1 stand for no limit.
double limit_in(const std::filesystem::path& file) {
  std::ifstream stream(file);
  double value = 0;
  double period = 0;
  if (!(stream >> value) || value <= 0) return unlimited;
  return stream >> period ? value / period : value;
}

/// The lowest limit of this name in the process's control group (version 2) and those above it.
double group_limit(const char* name) {
  const std::filesystem::path root = "/sys/fs/cgroup";
  double limit = limit_in(root / name);
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (line.rfind("0::/", 0) != 0) continue;
    for (std::filesystem::path group = line.substr(4); !group.empty(); group = group.parent_path()) {
      limit = std::min(limit, limit_in(root / group / name));
    }
  }
  return limit;
}

}  // namespace

std::vector<int> allowed_processors() {
  // A binding OpenMP runtime has narrowed this thread's own mask to its first place.
  std::vector<int> processors = bound_processors();
#ifdef __linux__
  cpu_set_t mask;
  if (processors.empty() && sched_getaffinity(0, sizeof mask, &mask) == 0) {
    for (int processor = 0; processor < CPU_SETSIZE; ++processor) {
      if (CPU_ISSET(processor, &mask)) processors.push_back(processor);
    }
  }
#endif
  if (processors.empty()) {
    processors.resize(std::max(1U, std::thread::hardware_concurrency()));
    std::iota(processors.begin(), processors.end(), 0);
  }
  std::sort(processors.begin(), processors.end());
  processors.erase(std::unique(processors.begin(), processors.end()), processors.end());
  return processors;
}

double processor_quota() {
  const double quota = limit_in("/sys/fs/cgroup/cpu/cpu.cfs_quota_us");
  const double version_1 = quota == unlimited ? unlimited : quota / limit_in("/sys/fs/cgroup/cpu/cpu.cfs_period_us");
  return std::min(version_1, group_limit("cpu.max"));
}

double memory_bytes() {
  const double physical = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  rlimit address_space{};
  getrlimit(RLIMIT_AS, &address_space);
  return std::min({physical, static_cast<double>(address_space.rlim_cur), group_limit("memory.max"),
                   limit_in("/sys/fs/cgroup/memory/memory.limit_in_bytes")});
}

double peak_memory_bytes() {
  // On Linux, getrusage would count the process that started this one too.
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (double kilobytes = 0; word == "VmHWM:" && status >> kilobytes) return 1024 * kilobytes;
  }
  return 0;
}

std::string format_bytes(double bytes) {
  if (bytes >= 1e12) return fmt::format("{:.1f} TB", bytes / 1e12);
  return bytes >= 1e9 ? fmt::format("{:.1f} GB", bytes / 1e9) : fmt::format("{:.0f} MB", bytes / 1e6);
}

std::string format_seconds(double seconds) {
  if (seconds >= 7200) return fmt::format("{:.1f} h", seconds / 3600);
  return seconds >= 120 ? fmt::format("{:.1f} min", seconds / 60) : fmt::format("{:.1f} s", seconds);
}

}  // namespace modal::detail
