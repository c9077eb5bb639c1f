#include "core/processors.hpp"

#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <numeric>
#include <set>
#include <thread>

#include "core/backend.hpp"

namespace modal::detail {

Processors affinity_of([[maybe_unused]] int process) {
  Processors processors;
#ifdef __linux__
  if (cpu_set_t mask; sched_getaffinity(process, sizeof mask, &mask) == 0) {
    for (int processor = 0; processor < CPU_SETSIZE; ++processor) {
      if (CPU_ISSET(processor, &mask)) processors.push_back(processor);
    }
    return processors;
  }
#endif
  processors.resize(std::max(1U, std::thread::hardware_concurrency()));
  std::iota(processors.begin(), processors.end(), 0);
  return processors;
}

void bind_thread([[maybe_unused]] const Processors& processors) {
#ifdef __linux__
  cpu_set_t mask;
  CPU_ZERO(&mask);
  for (const int processor : processors) CPU_SET(processor, &mask);
  sched_setaffinity(0, sizeof mask, &mask);
#endif
}

Processors allowed_processors() {
  // A binding OpenMP runtime has narrowed this thread's own mask to its first place.
  const std::vector<int> bound = bound_processors();
  const std::set<int> distinct(bound.begin(), bound.end());
  return bound.empty() ? affinity_of(0) : Processors(distinct.begin(), distinct.end());
}

std::vector<Processors> by_core(const Processors& processors, const std::filesystem::path& root) {
  std::vector<Processors> cores;
  std::map<int, Index> numbers;
  for (const int processor : processors) {
    std::ifstream siblings(root / fmt::format("sys/devices/system/cpu/cpu{}/topology/thread_siblings_list", processor));
    int lowest = 0;
    const auto [core, is_new] = numbers.emplace(siblings >> lowest ? lowest : processor, length(cores));
    (is_new ? cores.emplace_back() : cores[core->second]).push_back(processor);
  }
  return cores;
}

Processors one_on_each_core(const Processors& processors, const std::filesystem::path& root) {
  Processors firsts;
  for (const Processors& core : by_core(processors, root)) firsts.push_back(core.front());
  return firsts;
}

CoreTeams teams_on(const std::vector<Processors>& cores) {
  CoreTeams teams;
  for (const Processors& core : cores) {
    if (core.size() == 1 || core.size() != cores.front().size()) return {};
    teams.size = static_cast<int>(core.size());
    teams.processors.insert(teams.processors.end(), core.begin(), core.end());
  }
  return teams;
}

CoreTeams& core_teams() {
  static CoreTeams teams;
  return teams;
}

int team_threads() { return std::max(host_threads(), static_cast<int>(core_teams().processors.size())); }

}  // namespace modal::detail
