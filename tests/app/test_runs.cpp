#include <fmt/format.h>
#include <sched.h>

#include <cstdlib>

#include "keys/keys.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("a result holds its products and how it was made", "[runs]") {
  const Sandbox box;
  const Tables tables = random_tables(1, 14, 3, 5, 7);
  box.write("tables.h5", tables);
  const Hdf5Reader file = box.result("tables: ~/tables.h5\nradial: {integrator: trapezium}\nexport: {gamma: raw.bin}",
                                     "", "env HOME=\"$PWD\"");
  CHECK(column_error(file.array("/gamma_prime"), brute_gamma_prime(tables, 2)) < 1e-11);
  CHECK(file.modes("/late_modes") == tables.late_modes);
  CHECK(file.number_attribute("format_version") == 1);
  CHECK(file.number_attribute("rank") == 5);
  CHECK(file.number_attribute("total", "/timings") > 0);
  CHECK_THAT(box.read("stdout"),
             Contains("chose the " + file.text_attribute("method")) && Contains(file.text_attribute("blas")));
  const Array gamma = file.array("/gamma");
  CHECK(box.read("raw.bin") == bytes_of(gamma.data(), 35));
  CHECK_FALSE(box.has("in.h5.checkpoint"));

  // The resolved input repeats the run from another folder.
  const Sandbox other;
  CHECK(other.result(file.text_attribute("input"), "--quiet").array("/gamma").values() == gamma.values());
  CHECK(other.read("stdout").empty());
}

TEST_CASE("written tables stand in for the transfer file", "[runs]") {
  const Sandbox box;
  const std::string input = small_sky(60, 10) + "method: direct\nfields: " + GENERATE("[T]", "[T, E]");
  const Array expected = box.result(input).array("/gamma_prime");
  CHECK_FALSE(box.result(input, "'products=[tables]'").has("/gamma_prime"));
  std::filesystem::rename(box / "in.h5", box / "tables.h5");
  CHECK(column_error(box.result("tables: tables.h5").array("/gamma_prime"), expected) < 1e-9);
  CHECK(box.result("tables: tables.h5\nlmax: 40\nprimordial.modes: 4").shape("/gamma").back() == 4);
}

TEST_CASE("every shipped input passes a dry run, or names the file that it lacks", "[runs]") {
  std::map<std::string, std::string> refusals{{"fast_features", "make a file with: modal-export-transfer"},
                                              {"gallery", "make a file with: modal-export-transfer"},
                                              {"resonance_scan", "make a file with: modal-export-transfer"},
                                              {"planck_smica", "COM_CMB_IQU-smica_2048_R3.00_full.fits: cannot be"}};
  if (!std::filesystem::exists("/usr/share/healpy/test/data")) refusals["wmap"] = ".fits: cannot be read";
  if (!has_maps) refusals["planck_smica"] = refusals["simons_map"] = refusals["wmap"] = "this build has no maps";
  const Sandbox box;
  Index inputs = 0;
  for (const auto& entry : std::filesystem::directory_iterator(inputs_folder)) {
    const Path& input = entry.path();
    if (input.extension() != ".yaml") continue;
    ++inputs;
    const Outcome outcome = box.shell(fmt::format("'{}' '{}' --dry-run", program(), input.string()));
    CAPTURE(input, outcome.err);
    CHECK_FALSE(box.has(input.stem().string() + ".h5"));
    if (const auto refusal = refusals.find(input.stem()); refusal != refusals.end()) {
      CHECK(outcome.status == 2);
      CHECK_THAT(outcome.err, Contains(refusal->second));
    } else {
      CHECK(outcome.status == 0);
      CHECK_THAT(outcome.out, matchers::Matches("[^]*memory\n[^\n]* <- would run\n[^]*direct [^]*"));
    }
  }
  CHECK(inputs >= 10);
}

TEST_CASE("a build without maps says so", "[runs]") {
  const Outcome outcome = Sandbox().run("maps.data: absent.fits", "--dry-run");
  CHECK(outcome.status == 2);
  CHECK_THAT(outcome.err, Contains(has_maps ? "absent.fits: cannot be read" : "this build has no maps"));
}

TEST_CASE("the help and the manual name every key", "[runs]") {
  const Sandbox box;
  const std::string help = box.shell("'" + program() + "' --help").out;
  const std::string manual = read_bytes(Path(source_folder) / "docs/input.md", 1 << 20);
  for (const Key& key : all_keys()) {
    CAPTURE(key.name);
    CHECK_THAT(help, Contains(fmt::format(" {}  ", key.name)));
    CHECK(manual.find(std::string("`") + key.name + "`") != std::string::npos);
  }
  CHECK_THAT(box.shell("'" + program() + "' --version").out, matchers::Matches("modal_kokkos [0-9.]+ [^]*"));
}

TEST_CASE("unequal ranks and other builds share one job", "[runs]") {
  const Sandbox box;
  box.write("tables.h5", random_tables(1, 37, 5, 11, 7));
  const std::string input = "tables: tables.h5\nmethod: " + std::string(GENERATE("separable", "direct", "sampled"));
  const Array expected = box.result(input).array("/gamma_prime");
  const std::string other = std::getenv("MODAL_OTHER_PROGRAM") ? std::getenv("MODAL_OTHER_PROGRAM") : program();
  const std::string mixed =
      with_first_rank(2, "env OMP_NUM_THREADS=1 \"" + other + "\" in.yaml") + " env OMP_NUM_THREADS=2";
  for (const char* shares : {"auto", "measured", "[71, 29]", "[0, 1]"}) {
    CHECK(column_error(box.result(input + "\nparallel.shares: " + shares, "", mixed).array("/gamma_prime"), expected) <
          1e-11);
  }
  CHECK(Hdf5Reader(box / "in.h5").numbers("/shares") == std::vector<double>{0, 1});
  const Array first = box.result(input, "", mixed).array("/gamma_prime");
  CHECK(box.result(input, "checkpoint.seconds=0", mixed).array("/gamma_prime").values() == first.values());
}

TEST_CASE("ranks divide the cores, and too many threads draw a warning", "[runs]") {
  const Sandbox box;
  box.write("tables.h5", random_tables(1, 12, 3, 4, 4));
  const std::string one_core =
      "env -u OMP_NUM_THREADS -u OMP_PLACES -u OMP_PROC_BIND taskset -c " + std::to_string(sched_getcpu()) + " ";
  CHECK(box.result("tables: tables.h5", "", one_core).number_attribute("threads") == 1);
  CHECK(box.read("stderr").empty());
  CHECK(box.result("tables: tables.h5", "", one_core + on_ranks(2)).number_attribute("threads") == 1);
  CHECK_THAT(box.read("stderr"), Contains("warning: there are more threads than cores"));
}

}  // namespace modal::testing
