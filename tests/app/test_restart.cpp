#include <chrono>
#include <csignal>
#include <thread>

#include "stores/checkpoint_file.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

/// A direct run of many short steps, which can be stopped on its way.
struct LongRun {
  Sandbox box;
  // With little memory a step is a few pairs.
  std::string input = "tables: tables.h5\nmethod: direct\nproducts: [gamma_prime]\nparallel.memory_gb: 2e-4\n";

  LongRun() {
    box.write("tables.h5", random_tables(1, 300, 20, 20, 20));
    box.write("in.yaml", input);
  }

  /// Sends the signal as soon as there is a checkpoint. It goes to one rank, since launchers differ in passing it on.
  Outcome interrupt(int signal, const std::string& launcher = "", const std::string& arguments = "") const {
    box.write("rank.sh", "echo $$ > pid.$$; mv pid.$$ pid; exec \"$@\"");
    const pid_t job = box.start(launcher + " sh rank.sh '" + program() + "' in.yaml checkpoint.seconds=0 " + arguments);
    for (int wait = 0; wait < 60'000 && !box.has("in.h5.checkpoint"); ++wait)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    kill(std::stoi(box.read("pid")), signal);
    return box.finish(job);
  }
};

}  // namespace

TEST_CASE_METHOD(LongRun, "a stopped run resumes, on another number of ranks", "[restart]") {
  const Array expected = box.result(input, "method=separable").array("/gamma_prime");
  std::filesystem::remove(box / "in.h5");
  const auto [signal, before, after] =
      GENERATE(table<int, int, int>({{SIGTERM, 0, 3}, {SIGINT, 0, 1}, {SIGKILL, 0, 2}, {SIGTERM, 2, 1}}));
  const Outcome stopped = interrupt(signal, before > 0 ? on_ranks(before) : "");
  if (signal != SIGKILL) CHECK_THAT(stopped.err, Contains("run the same input again"));
  if (before == 0) CHECK(stopped.status == (signal == SIGKILL ? 128 + SIGKILL : 1));
  REQUIRE_FALSE(box.has("in.h5"));
  CHECK(column_error(box.result(input, "", on_ranks(after)).array("/gamma_prime"), expected) < 1e-10);
  CHECK_THAT(box.read("stdout"), Contains("resuming at"));
  CHECK_FALSE(box.has("in.h5.checkpoint"));
}

TEST_CASE_METHOD(LongRun, "a rank that falls silent ends the job with a message", "[restart]") {
  const Outcome outcome = interrupt(SIGSTOP, on_ranks(2), "parallel.timeout=5");
  CHECK(outcome.status != 0);
  CHECK_THAT(outcome.err, Contains("has not heard from rank") && Contains("run the same input again"));
  CHECK_THAT(box.run(input).out, Contains("resuming at"));
}

TEST_CASE_METHOD(LongRun, "a checkpoint from other input is reported and kept aside", "[restart]") {
  interrupt(SIGTERM);
  const std::string checkpoint = box.read("in.h5.checkpoint");
  const Outcome outcome = box.run(input, "lmax=30");
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.err, Contains("warning: the checkpoint in.h5.checkpoint is from other input"));
  CHECK(box.read("in.h5.checkpoint.unused") == checkpoint);
}

TEST_CASE("any damage to a checkpoint is noticed", "[restart]") {
  const Sandbox box;
  Reporter reporter;
  CheckpointFile file(
      box / "saved", [] { return 7; }, reporter);
  REQUIRE(file.save({{"job", {{{2, 5}}, {1.5, 2.5}}}}));
  CHECK(file.load().at("job").sum == std::vector<double>{1.5, 2.5});
  const std::string whole = box.read("saved");
  for (std::size_t n = 0; n < whole.size(); ++n) {
    std::string flipped = whole;
    flipped[n] ^= 0x10;
    for (const std::string& damaged : {flipped, whole.substr(0, n)}) {
      box.write("saved", damaged);
      REQUIRE(file.load().empty());
    }
  }
  CHECK(reporter.warnings().size() == 2 * whole.size());
}

TEST_CASE("a write that fails leaves the earlier result and the checkpoint whole", "[restart]") {
  const Sandbox box;
  // Of 16 MB, which is beyond the limit below and still leaves MPI room for its shared memory.
  box.write("tables.h5", random_tables(1, 60, 9000, 4, 4));
  // With more memory a device would do it all in one step, and never save a checkpoint.
  const std::string input =
      "tables: tables.h5\nmethod: direct\nproducts: [gamma_prime, tables]\ncheckpoint.seconds: 0\n"
      "parallel.memory_gb: 0.05\n";
  box.write("in.h5", "earlier result");
  const Outcome outcome = box.run(input, "", "prlimit --fsize=12000000");
  CHECK(outcome.status == 1);
  CHECK_THAT(outcome.err, matchers::Matches("([^]*\n)?error: in.h5: could not be written: [^\n]*\n"));
  CHECK(box.read("in.h5") == "earlier result");
  CHECK(box.result(input).has("/tables"));
  CHECK_THAT(box.read("stdout"), Contains("resuming at"));
  for (const auto& entry : std::filesystem::directory_iterator(box / ""))
    CHECK_THAT(entry.path().string(), !Contains("partial"));
}

}  // namespace modal::testing
