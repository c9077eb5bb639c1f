#include "app/report.hpp"

#include <fmt/ranges.h>
#include <sys/utsname.h>

#include <cstdlib>
#include <fstream>

#include "core/configuration.hpp"
#include "core/machine.hpp"
#include "core/refuse.hpp"
#include "io/hdf5.hpp"
#include "pipeline/pipeline.hpp"
#include "selftest/self_test.hpp"

namespace modal::detail {
namespace {

namespace fs = std::filesystem;

const std::string heading = "# modal_kokkos report";

/// Writes each note as a line of the page, and passes it on.
class Page final : public Reporter {
 public:
  Page(const Path& path, Reporter& outer) : outer_(outer) {
    if (const std::string start = leading_bytes(path, length(heading)); !start.empty() && start != heading)
      refuse("{}: is not an earlier report, and would be overwritten", path.string());
    require_writable(path, 1e5);
    file_.exceptions(std::ios::badbit | std::ios::failbit);
    file_.open(path);
  }

  void note(const std::string& line) override {
    file_ << line << '\n' << std::flush;
    outer_.note(line);
  }

 private:
  std::ofstream file_;
  Reporter& outer_;
};

/// A new working directory, which is removed at the end.
class WorkFolder : Pinned {
 public:
  WorkFolder() : earlier_(fs::current_path()), own_((fs::temp_directory_path() / "modal_report_XXXXXX").string()) {
    if (!mkdtemp(own_.data())) throw std::runtime_error(own_ + " cannot be made");
    fs::current_path(own_);
  }
  ~WorkFolder() {
    std::error_code ignored;
    fs::current_path(earlier_, ignored);
    fs::remove_all(own_, ignored);
  }

 private:
  Path earlier_;
  std::string own_;
};

void describe_machine(Page& page) {
  utsname system{};
  uname(&system);
  page.note(fmt::format("{}\n\n- modal_kokkos {}, compiled by {}", heading, program_version, compiler_version));
  page.note(fmt::format("- {} {} on {}, with {} of memory", system.sysname, system.release, system.machine,
                        format_bytes(memory_bytes())));
  if (!backend_is_host()) page.note(fmt::format("- {}, with {}", own_device().name, format_bytes(own_device().bytes)));
}

/// Returns the largest difference between the result and the host's values, in units of each shape's sigma.
double distance_from_host(const Hdf5Reader& result, const Value& host) {
  double distance = 0;
  for (const Value& dataset : host.items) {
    const std::vector<double> sigma = result.numbers("/forecast/sigma");
    const std::vector<double> found = result.array(dataset.name).values();
    if (found.size() != dataset.items.size()) return INFINITY;
    for (std::size_t n = 0; n < found.size(); ++n)
      distance = worse(distance, std::abs(found[n] - dataset.items[n].number()) / sigma[n % sigma.size()]);
  }
  return distance;
}

/// Runs one job, and writes its row. Returns what is to be said of it if it fails, and else nothing.
std::string try_job(const Value& job, Page& page) {
  const std::string& name = job.find("name")->scalar();
  try {
    const Stopwatch watch;
    Settings settings = Settings::of_text(name, to_yaml(*job.find("input")), {"output=result.h5"});
    Communicator alone;
    Reporter silent;
    run_pipeline(settings, {}, alone, silent);
    const double seconds = watch.seconds();
    const Hdf5Reader result("result.h5");
    const Value& host = *job.find("host");
    const double distance = distance_from_host(result, host);
    const double limit = job.find("limit")->number();
    const std::string verdict = fmt::format("{:.0e} | {:g} | {}", distance, limit, distance <= limit ? "ok" : "WRONG");
    page.note(fmt::format("| {} | {:.2f} | {} |", name, seconds, host.items.empty() ? "| | timed" : verdict));
    std::string found;
    for (const Value& dataset : host.items)
      found += fmt::format("\n    {}: [{:.7g}]", dataset.name, fmt::join(result.array(dataset.name).values(), ", "));
    return distance <= limit ? "" : fmt::format("{} gave:\n{}", name, found);
  } catch (const std::exception& error) {
    page.note(fmt::format("| {} | | | | FAILED |", name));
    return fmt::format("{} failed: {}", name, error.what());
  }
}

}  // namespace

void write_report(const Path& page_path, const std::string& jobs, Reporter& reporter) {
  Page page(page_path, reporter);
  const WorkFolder folder;
  describe_machine(page);
  Names failures;
  page.note("\n## Self-test\n\n```");
  try {
    self_test(page);
  } catch (const std::exception& error) {
    failures.emplace_back(error.what());
  }
  page.note("```\n\n## Jobs\n\n| job | seconds | off the host's, in sigma | limit | |\n|---|---|---|---|---|");
  for (const Value& job : parse_yaml(jobs, "the report's jobs").list()) {
    if (job.find("needs_maps") && map_checks({}).empty()) continue;
    if (const std::string failure = try_job(job, page); !failure.empty()) failures.push_back(failure);
  }
  page.note("\n## Seconds in the stages of the last job\n");
  for (const auto& [stage, seconds] : timings()) page.note(fmt::format("- {}: {:.3f}", stage, seconds));
  page.note(failures.empty() ? "\n## Everything agrees"
                             : fmt::format("\n## Failures\n\n{}", fmt::join(failures, "\n\n")));
  if (!failures.empty())
    throw std::runtime_error(fmt::format("this build failed; please send us {}", page_path.string()));
}

}  // namespace modal::detail
