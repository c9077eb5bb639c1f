#include <set>

#include "core/blas.hpp"
#include "core/machine.hpp"
#include "core/processors.hpp"
#include "core/trial_kernels.hpp"
#include "io/text.hpp"
#include "numerics/linear_algebra.hpp"
#include "parallel/placement.hpp"
#include "selftest/self_test.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

void write_deep(const Sandbox& box, const std::string& name, const std::string& text) {
  std::filesystem::create_directories((box / name).parent_path());
  box.write(name, text);
}

/// A machine whose processors are numbered as Linux does: the first thread of each core, then the second, and so on.
std::vector<Processors> made_up_cores(int cores, int threads_of_each) {
  const Sandbox box;
  Processors all;
  for (int n = 0; n < cores * threads_of_each; ++n) {
    write_deep(box, "sys/devices/system/cpu/cpu" + std::to_string(n) + "/topology/thread_siblings_list",
               std::to_string(n % cores) + "," + std::to_string(n % cores + cores));
    all.push_back(n);
  }
  return by_core(all, box / "");
}

CoreTeams teams_for(std::vector<Processors> cores, int threads, Index turn, Index sharers) {
  return place_threads({std::move(cores), turn, sharers, threads, 0, 0, 64}).teams;
}

}  // namespace

TEST_CASE("a job's limits are found in both versions of control groups", "[placement]") {
  const Sandbox box;
  SECTION("version 1, as Slurm lays it out") {
    write_deep(box, "proc/self/cgroup",
               "7:cpuset:/x\n4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/slurm/job_7\n0::/\n");
    write_deep(box, "sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "5000000");
    write_deep(box, "sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes", "9223372036854771712");
    write_deep(box, "sys/fs/cgroup/memory/x/memory.limit_in_bytes", "1");
    write_deep(box, "sys/fs/cgroup/cpu,cpuacct/slurm/cpu.cfs_quota_us", "-1");
    write_deep(box, "sys/fs/cgroup/cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us", "300000");
    write_deep(box, "sys/fs/cgroup/cpu,cpuacct/slurm/job_7/cpu.cfs_period_us", "100000");
  }
  SECTION("version 2") {
    write_deep(box, "proc/self/cgroup", "0::/a/b\n");
    write_deep(box, "sys/fs/cgroup/a/memory.max", "5000000");
    write_deep(box, "sys/fs/cgroup/a/b/memory.max", "max");
    write_deep(box, "sys/fs/cgroup/a/b/cpu.max", "150000 50000");
  }
  CHECK(memory_bytes(box / "") == 5e6);
  CHECK(processor_quota(box / "") == 3);
}

TEST_CASE("a large node gets one thread on each core", "[placement]") {
  const Sandbox box;
  for (int n = 0; n < 4; ++n) {
    write_deep(box, "sys/devices/system/cpu/cpu" + std::to_string(n) + "/topology/thread_siblings_list",
               n % 2 == 0 ? "0,2" : "1,3");
  }
  CHECK(one_on_each_core({0, 2, 3, 9}, box / "") == Processors{0, 3, 9});
  CHECK(threads_for(64, 128) == 64);
  CHECK(threads_for(2, 4) == 4);
  CHECK(threads_for(0.3, 0.6) == 1);
}

TEST_CASE("the hardware threads of a core form a team, where a rank uses them all", "[placement]") {
  const Sandbox box;
  const auto cores_of = [&](const Names& siblings, const Processors& allowed) {
    for (Index n = 0; n < length(siblings); ++n)
      write_deep(box, "sys/devices/system/cpu/cpu" + std::to_string(n) + "/topology/thread_siblings_list", siblings[n]);
    return by_core(allowed, box / "");
  };
  const Processors eight{0, 1, 2, 3, 4, 5, 6, 7};
  const Names laptop{"0,4", "1,5", "2,6", "3,7", "0,4", "1,5", "2,6", "3,7"};
  CHECK(teams_for(cores_of(laptop, eight), 8, 0, 1).size == 2);
  CHECK(teams_for(cores_of(laptop, eight), 8, 0, 1).processors == std::vector{0, 4, 1, 5, 2, 6, 3, 7});
  // Two ranks that the launcher has not bound, and one that it has.
  CHECK(teams_for(cores_of(laptop, eight), 4, 1, 2).processors == std::vector{2, 6, 3, 7});
  CHECK(teams_for(cores_of(laptop, {1, 5}), 2, 0, 1).processors == std::vector{1, 5});
  // Four threads a core, as on the paper's Xeon Phi.
  CHECK(teams_for(cores_of({"0-3", "0-3", "0-3", "0-3", "4-7", "4-7", "4-7", "4-7"}, eight), 8, 0, 1).size == 4);

  for (const int threads : {4, 6, 16}) CHECK(teams_for(cores_of(laptop, eight), threads, 0, 1).size == 1);
  CHECK(teams_for(cores_of(laptop, eight), 2, 0, 3).size == 1);
  CHECK(teams_for(cores_of(laptop, {0, 1, 2, 3}), 4, 0, 1).size == 1);
  // Cores of two kinds.
  CHECK(teams_for(cores_of({"0-1", "0-1", "2-3", "2-3", "4", "5", "6", "7"}, eight), 8, 0, 1).processors.empty());
}

TEST_CASE("cores of four threads form teams by default, however many they are", "[placement]") {
  ThreadRequest request{made_up_cores(61, 4), 0, 1, threads_for(61, 244), 244, 0, 64};
  const Placement alone = place_threads(request);
  CHECK(alone.threads == 244);
  CHECK(alone.teams.size == 4);
  CHECK(Processors(&alone.teams.processors.at(4), &alone.teams.processors.at(8)) == Processors{1, 62, 123, 184});

  SECTION("four ranks get whole cores, and all of them") {
    std::multiset<int> used;
    for (request.sharers = 4; request.turn < 4; ++request.turn) {
      const Placement own = place_threads(request);
      CHECK(own.teams.size == 4);
      used.insert(own.teams.processors.begin(), own.teams.processors.end());
    }
    CHECK(used == std::multiset(alone.teams.processors.begin(), alone.teams.processors.end()));
  }
  SECTION("there are no more teams than the BLAS has places") {
    request.blas_limit = 50;
    CHECK(place_threads(request).threads == 200);
  }
  SECTION("a quota, a given number of threads or a team size of 1 leaves one thread on each core") {
    const bool by_key = GENERATE(true, false);
    request.team_size = by_key ? 1 : 0;
    request.most_threads = by_key ? 244 : 100;
    CHECK(place_threads(request).threads == 61);
    CHECK(place_threads(request).teams.size == 1);
  }
}

TEST_CASE("a team size of 2 brings in the second thread of many cores", "[placement]") {
  ThreadRequest request{made_up_cores(64, 2), 0, 1, threads_for(64, 128), 128, 0, 64};
  CHECK(place_threads(request).threads == 64);
  CHECK(place_threads(request).teams.size == 1);
  request.team_size = 2;
  CHECK(place_threads(request).threads == 128);
  CHECK(place_threads(request).teams.size == 2);
  CHECK(place_threads(request).teams.processors.at(3) == 65);
}

TEST_CASE("a team with one place in the BLAS still makes whole products", "[placement]") {
  if (!backend_is_host()) return;
  const Array a = random_values({9, 9});
  CHECK(relative_error(square_with_one_caller(a).values(), multiply(a, a).values()) < 1e-14);
}

TEST_CASE("a core's team is the default, and is bound to its core only while it works", "[placement]") {
  const Processors mine = allowed_processors();
  if (!backend_is_host() || host_threads() < 2 || length(mine) < host_threads()) return;
  const Processors before = affinity_of(0);
  const Processors backwards(mine.rbegin(), mine.rbegin() + host_threads());
  const CoreTeams real = std::exchange(core_teams(), {host_threads(), backwards});
  const Index size = default_team_size();
  const std::vector<Processors> members = processors_of_first_team();
  core_teams() = real;
  CHECK(size == host_threads());
  for (Index n = 0; n < size; ++n) CHECK(members.at(n) == Processors{backwards[n]});
  CHECK(affinity_of(0) == before);
}

TEST_CASE("ranks that share a device divide its memory", "[placement]") {
  const Device real = std::exchange(own_device(), {"made up", 1, 8e9, 4});
  const double of_four = buffer_bytes({});
  own_device().ranks = 1;
  const double of_one = buffer_bytes({});
  own_device() = real;
  CHECK(of_four == 1e9);
  CHECK(of_one == 4e9);
}

TEST_CASE("more threads than the BLAS can serve give the same result", "[placement]") {
  if (backend_name() != "OpenMP" || blas_thread_limit() >= 192) return;
  const Sandbox box;
  const std::string input = small_sky(200, 35) + "method: direct\n";
  const Array expected = box.result(input).array("/gamma_prime");
  for (const std::string variable : {"OMP_NUM_THREADS", "KOKKOS_NUM_THREADS"}) {
    const Hdf5Reader file = box.result(input, "", "env OMP_WAIT_POLICY=passive " + variable + "=192");
    CHECK(column_error(file.array("/gamma_prime"), expected) < 1e-10);
    CHECK_THAT(box.read("stderr"), Contains("times the ranks would use the rest"));
  }
}

TEST_CASE("threads that a binding crowds are moved or warned of", "[placement]") {
  const Processors cores = one_on_each_core(allowed_processors());
  if (backend_name() != "OpenMP" || cores.size() < 2 || processor_quota() < 2) return;
  const Sandbox box;
  const std::string on_two = "taskset -c " + std::to_string(cores[0]) + "," + std::to_string(cores[1]) + " env ";
  const auto warnings = [&](const std::string& launcher) {
    return box.run(small_sky(), "--dry-run", on_two + launcher).err;
  };
#ifdef __clang__
  // An OpenBLAS with GCC's OpenMP binds the first thread before Clang's looks, which leaves that one processor.
  CHECK_THAT(warnings("OMP_NUM_THREADS=2 OMP_PROC_BIND=master OMP_PLACES=threads"), Contains("warning: "));
#else
  CHECK_THAT(warnings("OMP_NUM_THREADS=2 OMP_PROC_BIND=master OMP_PLACES=threads"), Contains("2 threads are bound to"));
  CHECK_THAT(warnings("OMP_NUM_THREADS=1 OMP_PROC_BIND=spread OMP_PLACES=threads " + on_ranks(2) + " --bind-to none"),
             !Contains("warning"));
#endif
  CHECK_THAT(warnings(on_ranks(1) + " --bind-to core"), Contains("bound the ranks to 1 of this machine's 2 cores"));
}

}  // namespace modal::testing
