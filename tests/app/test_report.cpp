#include <fmt/format.h>

#include "app/report.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("a report marks a job that differs from the host or fails, and goes on", "[report]") {
  const Sandbox box;
  const std::string input = fmt::format(
      "{{transfer: '{}', lmax: 20, late.modes: 4, primordial.modes: 4, shapes: local}}", planck_transfer.string());
  const double sigma = box.result(input).numbers("/forecast/sigma")[0];
  const auto job = [](const char* name, const std::string& keys, double host) {
    return fmt::format("- {{name: {}, input: {}, limit: 0.01, host: {{/forecast/sigma: [{}]}}}}\n", name, keys, host);
  };
  const std::string jobs = job("far", input, 1.02 * sigma) + job("bad", "{lmax: -1}", 1) + job("near", input, sigma);
  const Path folder = std::filesystem::current_path();
  Reporter silent;
  CHECK_THROWS_WITH(write_report(box / "page.md", jobs, silent), Contains("please send us"));
  CHECK_THAT(box.read("page.md"),
             matchers::Matches("[^]*all kernels are right[^]*far [^\n]* 2e-02 [^\n]*WRONG[^]*bad [^\n]*FAILED[^]*"
                               "near [^\n]* ok [^]*far gave[^]*bad failed: [^\n]*lmax[^]*"));
  CHECK(std::filesystem::current_path() == folder);
  CHECK_THROWS_WITH(write_report(box / "in.h5", jobs, silent), Contains("would be overwritten"));
}

TEST_CASE("this build gives the host's results in every job of the report", "[whole_report]") {
  const Sandbox box;
  const Outcome outcome = box.shell("'" + program() + "' --report page.md");
  CAPTURE(outcome.out, outcome.err);
  CHECK(outcome.status == 0);
  CHECK_THAT(box.read("page.md"), Contains("| the main job") && Contains("Everything agrees"));
}

}  // namespace modal::testing
