#include "core/machine.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>

namespace modal::detail {
namespace {

namespace fs = std::filesystem;

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number in a control file, over the second one if there is one; "max" and -1 stand for no limit.
double limit_in(const fs::path& file) {
  std::ifstream stream(file);
  double value = 0;
  double period = 0;
  if (!(stream >> value) || value <= 0) return unlimited;
  return stream >> period ? value / period : value;
}

/// The lowest of `limit` over the process's control group for this controller and the groups above it. The controller
/// of version 2 has no name.
double lowest_in_groups(const fs::path& root, const std::string& controller, double (*limit)(const fs::path& group)) {
  const fs::path mounts = root / "sys/fs/cgroup";
  // A container may see only its own group, at the top.
  double lowest = limit(mounts / controller);
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, names, path;
       std::getline(groups, number, ':') && std::getline(groups, names, ':') && std::getline(groups, path);) {
    if (("," + names + ",").find("," + controller + ",") == std::string::npos) continue;
    for (fs::path group = fs::path(path).relative_path(); !group.empty(); group = group.parent_path())
      lowest = std::min({lowest, limit(mounts / names / group), limit(mounts / controller / group)});
  }
  return lowest;
}

}  // namespace

double processor_quota(const fs::path& root) {
  const auto version_1 = [](const fs::path& group) {
    const double quota = limit_in(group / "cpu.cfs_quota_us");
    return quota == unlimited ? quota : quota / limit_in(group / "cpu.cfs_period_us");
  };
  return std::min(lowest_in_groups(root, "cpu", version_1),
                  lowest_in_groups(root, "", [](const fs::path& group) { return limit_in(group / "cpu.max"); }));
}

double memory_bytes(const fs::path& root) {
  const double physical = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  rlimit address_space{};
  getrlimit(RLIMIT_AS, &address_space);
  return std::min({physical, static_cast<double>(address_space.rlim_cur),
                   lowest_in_groups(root, "", [](const fs::path& group) { return limit_in(group / "memory.max"); }),
                   lowest_in_groups(root, "memory",
                                    [](const fs::path& group) { return limit_in(group / "memory.limit_in_bytes"); })});
}

double peak_memory_bytes() {
  // On Linux, getrusage would count the process that started this one too.
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (double kilobytes = 0; word == "VmHWM:" && status >> kilobytes) return 1024 * kilobytes;
  }
  // macOS has no such file, and counts this in bytes.
  rusage usage{};
  return getrusage(RUSAGE_SELF, &usage) == 0 ? static_cast<double>(usage.ru_maxrss) : 0;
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
