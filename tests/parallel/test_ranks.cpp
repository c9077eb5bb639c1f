// These run under mpiexec.

#include <numeric>

#include "parallel/partition.hpp"
#include "parallel/scheduler.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

/// Counts how often each unit is done. Unit n costs 2n + 1.
class Tally final : public Job {
 public:
  explicit Tally(Index units, Index failing_unit = -1) : counts_(units), failing_unit_(failing_unit) {}

  Index units() const override { return length(counts_); }
  double work_before(Index unit) const override { return static_cast<double>(unit * unit); }
  std::vector<double> sum() const override { return counts_; }

  Index advance(Interval units) override {
    if (units.begin == failing_unit_) throw std::runtime_error("a kernel failed");
    ++counts_[units.begin];
    return units.begin + 1;
  }

 private:
  std::vector<double> counts_;
  Index failing_unit_;
};

struct MemoryStore final : CheckpointStore {
  Checkpoint initial;
  std::vector<Checkpoint> saved;

  Checkpoint load() override { return initial; }
  bool save(const Checkpoint& checkpoint) override {
    saved.push_back(checkpoint);
    return true;
  }
};

}  // namespace

TEST_CASE("the library gives every rank the one-rank result", "[ranks]") {
  const Tables tables = random_tables(1, 33, 2, 9, 12);
  Options options;
  options.method = GENERATE(Method::separable, Method::direct, Method::sampled);
  const Projection together = project(tables, options, MPI_COMM_WORLD);
  CHECK(column_error(together.gamma, project(tables, options).gamma) < 1e-11);
  CHECK(together.gamma.values() == project(tables, options, MPI_COMM_WORLD).gamma.values());
  CHECK(together.rank == 9);
}

TEST_CASE("a reduction and a broadcast may be longer than 2 GB", "[.huge]") {
  Communicator ranks(MPI_COMM_WORLD);
  std::vector<double> values(300'000'001);
  std::iota(values.begin(), values.end(), ranks.rank());
  ranks.sum_to_root(values.data(), length(values));
  ranks.broadcast(values);
  const Index size = ranks.size();
  Index wrong = 0;
  for (Index n = 0; n < length(values); ++n)
    wrong += std::lround(values[n]) != size * n + size * (size - 1) / 2 ? 1 : 0;
  CHECK(wrong == 0);
}

TEST_CASE("long messages go in pieces", "[ranks]") {
  Communicator ranks(MPI_COMM_WORLD, 56);
  std::vector<double> values(100);
  std::iota(values.begin(), values.end(), ranks.rank());
  ranks.sum_to_root(values.data(), 100);
  ranks.broadcast(values);
  for (int n = 0; n < 100; ++n) REQUIRE(2 * values[n] == ranks.size() * (2 * n + ranks.size() - 1));
}

TEST_CASE("a failure on one rank reaches all, whatever they wait in", "[ranks]") {
  Communicator ranks(MPI_COMM_WORLD);
  Reporter reporter;
  SECTION("a broadcast") {
    const auto action = [&] {
      if (ranks.rank() == 1) throw InputError("bad");
      std::string text = "text";
      ranks.broadcast(text);
    };
    CHECK_THROWS_MATCHES(ranks.together(action), InputError, matchers::Message("rank 1: bad"));
  }
  SECTION("a job") {
    Tally job(500, 490);
    Scheduler scheduler(ranks, reporter, {}, std::vector<double>(ranks.size(), 1));
    CHECK_THROWS_WITH(ranks.together([&] { scheduler.run("tally", job); }), Contains("a kernel failed"));
  }
}

TEST_CASE("ranks get contiguous work in proportion to their shares", "[ranks]") {
  const Tally job(1000);
  const std::vector<double> shares{0.71, 0, 0.29};
  CHECK(bounds_for_rank(job, {{0, 1000}}, shares, 0).end == 843);
  CHECK(bounds_for_rank(job, {{0, 1000}}, shares, 1).size() == 0);
  CHECK(bounds_for_rank(job, {{0, 1000}}, shares, 2).end == 1000);
}

TEST_CASE("each unit is done once, across checkpoints and a resumption", "[ranks]") {
  const Index units = GENERATE(1, 400);
  Communicator ranks(MPI_COMM_WORLD);
  Reporter reporter;
  const auto run = [&](MemoryStore& store, std::vector<double> shares) {
    Scheduler scheduler(ranks, reporter, {}, std::move(shares));
    scheduler.use_checkpoints(store, 0);
    Tally job(units);
    std::vector<double> counts = scheduler.run("tally", job);
    ranks.broadcast(counts);
    return counts;
  };
  std::vector<double> shares(ranks.size(), 1);
  MemoryStore first;
  CHECK(run(first, shares) == std::vector<double>(units, 1));
  // A checkpoint with work left in three places, as three ranks leave it.
  MemoryStore second;
  JobState& state = second.initial["tally"] = {{{0, units / 8}, {units / 4, units / 2}, {units - 1, units}},
                                               std::vector<double>(units, 1)};
  for (const Interval& left : state.remaining) std::fill_n(state.sum.begin() + left.begin, left.size(), 0);
  shares.front() = 0.2;
  CHECK(run(second, shares) == std::vector<double>(units, 1));
  for (const Checkpoint& checkpoint : second.saved) {
    JobState whole = checkpoint.at("tally");
    for (const Interval& left : whole.remaining)
      std::for_each_n(whole.sum.begin() + left.begin, left.size(), [](double& count) { ++count; });
    CHECK(whole.sum == std::vector<double>(units, 1));
  }
}

}  // namespace modal::testing
