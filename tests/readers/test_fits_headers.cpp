#include "core/random.hpp"
#include "fuzz/fits_headers.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("the readers of FITS files survive the fuzzer's headers and mutations of them", "[io]") {
  const std::string name = GENERATE("map", "multipoles", "ascii");
  const std::string original = read_bytes(Path(source_folder) / "tests/fuzz/samples" / (name + "_header.txt"), 1000);
  Random random(4);
  for (int trial = 0; trial < 100; ++trial) {
    std::string bytes = original;
    for (int edit = 0; edit < trial % 3; ++edit)
      bytes[random.below(length(bytes))] = original[random.below(length(bytes))];
    CAPTURE(bytes);
    REQUIRE_NOTHROW(exercise_fits_readers(bytes));
  }
}

}  // namespace modal::testing
