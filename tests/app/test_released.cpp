// Files that earlier releases wrote: tests/released/README.md says how.

#include "support/program.hpp"

namespace modal::testing {
namespace {

const Path released = Path(source_folder) / "tests/released";

}  // namespace

TEST_CASE("a result of the first release serves new shapes and as tables", "[released]") {
  const Sandbox box;
  for (const char* name : {"result.h5", "noise.dat"}) std::filesystem::copy(released / name, box / name);
  const Hdf5Reader stored(box / "result.h5");
  const std::vector<double> sigma = stored.numbers("/forecast/sigma");
  const auto expected = matchers::Approx(sigma).epsilon(1e-6);
  CHECK_THAT(box.result("reuse: result.h5\nshapes: [local, equilateral]").numbers("/forecast/sigma"), expected);
  CHECK(column_error(box.result("tables: result.h5").array("/gamma_prime"), stored.array("/gamma_prime")) < 1e-9);
  CHECK_THAT(box.result(read_bytes(released / "input.yaml", 1000)).numbers("/forecast/sigma"), expected);
}

TEST_CASE("a checkpoint of the first release is resumed", "[released]") {
  const Sandbox box;
  const std::string method = GENERATE("separable", "direct");
  const std::string input = read_bytes(released / "resumed.yaml", 1000) + "method: " + method;
  const Array whole = box.result(input).array("/gamma_prime");
  std::filesystem::copy(released / (method + ".saved"), box / "in.h5.checkpoint");
  CHECK(column_error(box.result(input).array("/gamma_prime"), whole) < 1e-9);
  CHECK_THAT(box.read("stdout"), Contains("Gamma', " + method + ": resuming at"));
}

TEST_CASE("a checkpoint of the first release from a tables file is resumed", "[released]") {
  const Sandbox box;
  std::filesystem::copy(released / "result.h5", box / "result.h5");
  std::filesystem::copy(released / "tables.saved", box / "in.h5.checkpoint");
  const Array resumed = box.result(read_bytes(released / "tables.yaml", 1000)).array("/gamma_prime");
  CHECK_THAT(box.read("stdout"), Contains("resuming at"));
  CHECK(column_error(resumed, Hdf5Reader(released / "result.h5").array("/gamma_prime")) < 1e-9);
}

}  // namespace modal::testing
