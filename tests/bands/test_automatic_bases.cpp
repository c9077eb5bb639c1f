#include "support/program.hpp"

namespace modal::testing {
namespace {

/// The keys that the last run says it chose, as arguments.
std::string chosen_arguments(const Sandbox& box) {
  const std::string out = box.read("stdout");
  const std::string_view start = "bases: chose ";
  REQUIRE_THAT(out, Contains(std::string(start)));
  const std::size_t first = out.find(start) + start.size();
  return out.substr(first, out.find('\n', first) - first);
}

}  // namespace

TEST_CASE("automatic bases grow until the shapes converge, and the keys that they print repeat the run", "[auto]") {
  const Sandbox box;
  const std::string input = "lmax: 60\nlate.modes: 4\nprimordial.modes: 56\nradial.refine: 0.1\nshapes: [local]\n";
  const double converged = box.result(small_sky(60, 120) + "shapes: [local]").numbers("/forecast/sigma_optimal")[0];
  const Hdf5Reader file = box.result(input, "bases=auto", on_ranks(2));
  CHECK(file.numbers("/forecast/sigma_optimal")[0] == Approx(converged).epsilon(0.02));
  CHECK(file.numbers("/forecast/late_share")[0] > 0.95);
  CHECK_THAT(box.read("stderr"), !Contains("raise"));
  const std::vector<double> sigma = file.numbers("/forecast/sigma");
  const auto same = matchers::Approx(sigma).epsilon(1e-6);
  CHECK_THAT(box.result(input, chosen_arguments(box)).numbers("/forecast/sigma"), same);
  CHECK_THAT(box.result(file.text_attribute("input")).numbers("/forecast/sigma"), same);
}

}  // namespace modal::testing
