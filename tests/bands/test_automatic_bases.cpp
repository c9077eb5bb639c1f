#include "bands/refinement.hpp"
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

BasisPlan plan_of(Index primordial_modes, Index late_modes) {
  BasisPlan plan;
  plan.primordial = {{}, first_modes(primordial_modes), std::nullopt, 100};
  plan.late = {{}, first_modes(late_modes), std::nullopt, 100};
  plan.kmax = 0.26;
  plan.kmax_with_carriers = 0.2;
  return plan;
}

}  // namespace

TEST_CASE("a plan that always falls short grows to its limits, and only then takes bands", "[auto]") {
  Shortfall all{true, true, true, true, GENERATE(false, true)};
  BasisPlan plan = plan_of(10, 400);
  std::vector<std::array<double, 3>> sizes;
  while (plan.carriers == Carriers::none) {
    plan = refined(plan, all).value();
    sizes.push_back({double(plan.primordial.modes.size()), double(plan.late.modes.size()), plan.refine});
  }
  CHECK(sizes == decltype(sizes){{601, 400, 2}, {1140, 800, 4}, {2024, 1200, 4}, {4060, 1200, 4}, {4060, 1200, 4}});
  CHECK(plan.late.modes == first_modes(1200, ModeOrder::distance));
  CHECK(plan.kmax == (all.has_steady_shape ? 0.26 : 0.2));
  all.bands = false;
  CHECK_FALSE(refined(plan, all));
}

TEST_CASE("a plan stays as it is if nothing falls short, or if its table has no more functions", "[auto]") {
  BasisPlan plan = plan_of(35, 35);
  CHECK_FALSE(refined(plan, {}));
  plan.primordial.most_functions = 5;
  CHECK_FALSE(refined(plan, {true}));
}

TEST_CASE("a dry run foretells the trials of automatic bases", "[auto]") {
  const Sandbox box;
  const std::string input = "lmax: 60\nbases: auto\n";
  const std::string settled = box.run(input + "shapes: [local]", "--dry-run").out;
  CHECK_THAT(settled, Contains("the forecast will take about") && !Contains("likely to try"));
  CHECK_THAT(box.run(input + "shapes: [{name: direction, L: 2}]", "--dry-run").out,
             Contains("likely to try carrier=auto"));
  CHECK_THAT(box.run(input + "shapes: [{name: collider, mu: 20}]", "--dry-run").out,
             Contains("likely to try primordial.modes=1140"));
}

TEST_CASE("automatic bases end at the same sigma from any start, with keys that repeat the run", "[auto]") {
  const Sandbox box;
  const std::string input =
      "lmax: 24\nprimordial.kmax: 0.04\nshapes: [{name: feature, omega: 900, tilt: amplitude}, constant]\n";
  static const std::vector<double> expected = box.result(input, "bases=auto").numbers("/forecast/sigma_optimal");
  const std::string start =
      GENERATE("late.basis: adapted\nlate.modes: 10", "radial.refine: 0.1\nprimordial.modes: 10",
               "carrier: auto\nprimordial.modes: 4\nlate.modes: 4", "late.basis: fourier\nlate.modes: 56");
  CAPTURE(start);
  const Hdf5Reader file = box.result(input + start, "bases=auto");
  CHECK_THAT(file.numbers("/forecast/sigma_optimal"), matchers::Approx(expected).epsilon(0.01));
  CHECK(box.read("stderr").empty());
  const std::vector<double> sigma = file.numbers("/forecast/sigma");
  const auto same = matchers::Approx(sigma).epsilon(1e-9);
  CHECK_THAT(box.result(input + start, chosen_arguments(box)).numbers("/forecast/sigma"), same);
  CHECK_THAT(box.result(file.text_attribute("input")).numbers("/forecast/sigma"), same);
}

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
