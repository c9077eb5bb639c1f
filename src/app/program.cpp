#include "app/program.hpp"

#include <fmt/format.h>
#include <CLI/CLI.hpp>

#include <csignal>
#include <iostream>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "app/console.hpp"
#include "app/report.hpp"
#include "app/report_jobs.hpp"
#include "core/backend.hpp"
#include "core/blas.hpp"
#include "core/configuration.hpp"
#include "io/hdf5.hpp"
#include "keys/keys.hpp"
#include "parallel/placement.hpp"
#include "parallel/runtime.hpp"
#include "parallel/signals.hpp"
#include "parallel/watchdog.hpp"
#include "pipeline/pipeline.hpp"
#include "selftest/self_test.hpp"

namespace modal::detail {
namespace {

/// Holds MPI for the whole program, and ends Kokkos. Kokkos starts later, since the input bears on its threads.
struct Libraries : Pinned {
  Libraries() { start_mpi(); }
  ~Libraries() {
    if (kokkos_is_running()) stop_kokkos();
    stop_mpi();
  }
};

void parse_and_run(int argc, char** argv, Communicator& communicator, Watchdog& watchdog) {
  Request request;
  std::string input;
  std::vector<std::string> overrides;
  bool quiet = false;
  bool tests_itself = false;
  std::string page;
  CLI::App app("Projects primordial bispectra onto the CMB: the matrix Gamma, and forecasts from it.", "modal_kokkos");
  app.add_option("input", input, "YAML input file");
  app.add_option("overrides", overrides, "dotted.key=value, over the input file");
  app.add_flag("--dry-run", request.dry_run, "Check the input and show sizes, memory and estimated times");
  app.add_flag("-q,--quiet", quiet, "Print only warnings and errors");
  app.add_flag("--self-test", tests_itself, "Check every kernel of this build, and show their rates")
      ->excludes("input");
  app.add_option("--report", page, "Test and time this build, and write a page to send us")
      ->type_name("FILE")
      ->excludes("input")
      ->excludes("--self-test");
  app.set_version_flag("--version", fmt::format("modal_kokkos {} (Kokkos {}, {}, {})", program_version,
                                                kokkos_version(), backend_name(), blas_kernel()));
  app.footer(describe_keys());
  try {
    app.parse(argc, argv);
    if (app.count("input") == 0 && !tests_itself && page.empty()) throw CLI::RequiredError("input");
  } catch (const CLI::Success& help_or_version) {
    if (communicator.is_root()) app.exit(help_or_version);
    return;
  } catch (const CLI::ParseError& error) {
    throw InputError(std::string("the command line: ") + error.what() + "; see modal_kokkos --help");
  }
  using Volume = Console::Volume;
  Console console(!communicator.is_root()     ? Volume::silent
                  : quiet && !request.dry_run ? Volume::warnings
                                              : Volume::everything);
  const auto start = [&](int team_size) {
    communicator.poll();
    start_on_machine(communicator.handle(), team_size);
  };
  if (tests_itself || !page.empty()) {
    start(0);
    if (tests_itself) return self_test(console);
    if (communicator.is_root()) write_report(expand_home(page), report_jobs, console);
    return;
  }
  request.before_work = [&](const RunOptions& run) {
    defer_stop_signals();
    watchdog.set_patience(run.timeout_seconds);
    if (!watchdog.is_blind() || run.timeout_seconds == 0) return;
    console.warn(
        "this MPI takes no calls from several threads, so a lost rank will not be noticed and the job may wait "
        "for ever; parallel.timeout=0 accepts that");
  };
  Settings settings(expand_home(input), overrides);
  start(read_parallelism(settings).team_size);
  run_pipeline(settings, request, communicator, console);
}

int report(const std::exception& error, bool aloud) {
  if (aloud) std::cerr << "error: " + std::string(error.what()) + "\n";
  return dynamic_cast<const InputError*>(&error) ? 2 : 1;
}

}  // namespace

int run_program(int argc, char** argv) {
  // A file size limit or a closed pipe should fail the write, not end the run.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  forgo_hdf5_clean_up();
#ifdef __GLIBC__
  // Fresh pages cost more than most stages' arithmetic, so what one stage frees is kept for the next.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 128 << 20);
#endif
  try {
    const Libraries libraries;
    Communicator communicator(MPI_COMM_WORLD);
    Watchdog watchdog(MPI_COMM_WORLD);
    try {
      communicator.together([&] { parse_and_run(argc, argv, communicator, watchdog); });
      return 0;
    } catch (const std::exception& error) {
      // Before MPI ends: a launcher may kill the root as soon as another rank has failed.
      return report(error, communicator.is_root());
    }
  } catch (const std::exception& error) {
    return report(error, true);
  }
}

}  // namespace modal::detail
