#include <cmath>

#include "support/program.hpp"

namespace modal::testing {
namespace {

/// Status 2, one line that holds `message`, and the earlier result untouched.
void check_refusal(const Sandbox& box, const std::string& yaml, const std::string& message,
                   const std::string& arguments = "", const std::string& launcher = "") {
  box.write("in.h5", "earlier result");
  const Outcome outcome = box.run(yaml, arguments, launcher);
  CAPTURE(yaml, arguments, outcome.err);
  CHECK(outcome.status == 2);
  CHECK_THAT(outcome.err, Contains(message));
  // Open MPI's launcher adds a report of its own, below a rule.
  const std::string own = outcome.err.substr(0, outcome.err.find("-----"));
  CHECK(std::count(own.begin(), own.end(), '\n') == 1);
  CHECK(box.read("in.h5") == "earlier result");
}

}  // namespace

TEST_CASE("bad keys and values are refused by file and line", "[refusals]") {
  const Sandbox box;
  box.write("modes.txt", "0 0 0\n0 0 1\n1 0 0\n");
  box.write("radii.txt", "0\n20\n10\n");
  const std::pair<const char*, const char*> cases[] = {
      {"lmax: 100\nmetod: direct", "in.yaml:2: unknown key 'metod'; the nearest valid one is 'method'"},
      {"late:\n  mode: 5", "in.yaml:2: unknown key 'late.mode'; the nearest valid one is 'late.modes'"},
      {"fsky: 0.5", "'experiment.fsky'"},
      {"lmax: 100\nlmax: 200", "in.yaml:2: the key 'lmax' is repeated"},
      {"late: {modes: 5}\nlate.modes: 6", "in.yaml:2: late.modes: the key is repeated"},
      {"late: 601", "late: is a section"},
      {"lmax: [1", "not valid YAML"},
      {"My run", "lines of key: value"},
      {"lmax: 100.5", "in.yaml:1: lmax: 100.5 is not a whole number"},
      {"lmax: 3000", "planck2018.h5: lmax is 3000, but the file serves multipoles up to 2500"},
      {"H0: 70", "modal-export-transfer"},
      {"shapes: [equil]", "the nearest is 'equilateral'"},
      {"colour: red", "unknown key 'colour'; modal_kokkos --help"},
      {"radial.points: [13.7, 13.9, 14.1]", "they must be in Mpc"},
      {"format_version: 2\nnew_key: 1", "format_version"},
      {"radial: {integrator: simpson}", "'simpson' is not one of spline"},
      {"method: separable\nweight: gosper", "in.yaml:2: weight: gosper needs"},
      {"late.modes: modes.txt", "modes.txt:3: the mode (1, 0, 0) repeats that of modes.txt:2"},
      {"radial.points: radii.txt", "radii.txt:3: the radius must increase"},
      {"spectra: lensd", "lensd: cannot be read"},
      {"transfer: modes.txt", "modes.txt: is not an HDF5 file"},
      {"shapes: [locl]", "the nearest is 'local'"},
      {"shapes: [feature]", "needs the parameter omega"},
      {"shapes: [{formula: 'sqrt(-k1)'}]", "nan at k = ("},
      {"shapes: [local]\nslices: [[2, 2, 100]]", "in.yaml:2: slices: TTT (2, 2, 100) holds no triangle"},
      {"late.modes: 1e5\nprimordial.modes: 1e5\nfields: [T, E]", "of memory"},
      {"output: absent/result.h5", "absent/result.h5: cannot be written"},
      {"output: .", "it is a folder"},
      {"output: in.yaml", "is one of the inputs"},
      {"export.gamma: in.h5", "is the output"},
      {"parallel.shares: [1, 2]", "the job has 1 ranks"}};
  for (const auto& [yaml, message] : cases) check_refusal(box, yaml, message);
  check_refusal(box, "", "the command line: unknown key 'lmaxx'", "lmaxx=3");
  check_refusal(box, "", "--fast", "--fast");
}

TEST_CASE("bad tables are refused by file and dataset", "[refusals]") {
  const Sandbox box;
  const Tables good = random_tables(1, 20, 6, 4, 4);
  const std::pair<std::function<void(Tables&)>, const char*> cases[] = {
      {[](Tables& t) { t.cl(7) = -1; }, "bad.h5: /cl[7] is -1"},
      {[](Tables& t) { t.r[3] = 0; }, "bad.h5: /r: the radii must increase"},
      {[](Tables& t) { t.projected_basis(0, 2, 9) = NAN; }, "bad.h5: /projected_basis[0, 2, 9] is nan"},
      {[](Tables& t) { t.late_modes[1][2] = 99; }, "bad.h5: /late_modes row 1"},
      {[](Tables& t) { t.primordial_modes[3] = t.primordial_modes[0]; }, "repeats that of /primordial_modes row 0"},
      {[](Tables& t) { t.r.pop_back(); }, "bad.h5: /projected_basis has the shape"}};
  for (const auto& [spoil, message] : cases) {
    Tables tables = good;
    spoil(tables);
    box.write("bad.h5", tables);
    check_refusal(box, "tables: bad.h5", message);
  }
  box.write("bad.h5", good, [](Hdf5Writer& file) { file.integer_attribute("/", "format_version", 2); });
  check_refusal(box, "tables: bad.h5", "bad.h5: has format_version 2");
  box.write("good.h5", good);
  box.write("bad.h5", box.read("good.h5").substr(0, 3000));
  check_refusal(box, "tables: bad.h5", "bad.h5: is a damaged or cut-off HDF5 file");
  Hdf5Writer(box / "bad.h5").close();
  check_refusal(box, "tables: bad.h5", "bad.h5: has no dataset /r");
  check_refusal(box, "tables: good.h5\nlmax: 21", "good.h5: lmax is 21");
  check_refusal(box, "tables: good.h5\nshapes: [local]", "in.yaml:2: shapes: cannot be used with tables");
  check_refusal(box, "tables: good.h5\noutput: ./good.h5", "is one of the inputs");
  check_refusal(box, "reuse: good.h5", "good.h5: has no group /sky");
}

TEST_CASE("bad input on one rank ends the job with one message", "[refusals]") {
  const Sandbox box;
  box.write("tables.h5", random_tables(1, 20, 6, 4, 4));
  const std::string root = with_first_rank(3, "\"" + program() + "\" in.yaml");
  check_refusal(box, "tables: tables.h5", "error: rank 1: the command line: tables", "tables=absent.h5", root);
  check_refusal(box, "tables: tables.h5", "differs from that of rank 0", "lmax=19", root);
}

}  // namespace modal::testing
