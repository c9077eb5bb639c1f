#include "core/blas.hpp"
#include "core/machine.hpp"
#include "core/processors.hpp"
#include "core/trial_kernels.hpp"
#include "io/text.hpp"
#include "parallel/placement.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

void write_deep(const Sandbox& box, const std::string& name, const std::string& text) {
  std::filesystem::create_directories((box / name).parent_path());
  box.write(name, text);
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

TEST_CASE("such a team is the default, and is bound to its core only while it works", "[placement]") {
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
