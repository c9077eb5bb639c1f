#include "readers/template_curve.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("a template's curve goes by the units of its heading, and is linear between its rows", "[templates]") {
  const auto [heading, factor] = GENERATE(table<std::string, double>({{"", 1},
                                                                      {"# l  f [mK]\n", 1e3},
                                                                      {"# in units of K_CMB\n", 1e6},
                                                                      {"# pivot k = 0.05\n", 1},
                                                                      {"# ell C_l^{T phi}[uK]\n", 1}}));
  CAPTURE(heading);
  const TextTable rows = parse_text_table(heading + "0 inf\n2 4\n10 8\n", "f.txt", NonFinite::keep);
  const std::vector<double> curve = template_curve_in(rows, {}, {}, {temperature, 2, 8}, 2);
  CHECK_THAT(std::vector({curve[1], 2e6 * curve[2], 2e6 * curve[8]}),
             matchers::Approx(std::vector({0.0, 4 * factor, 7 * factor})));
  CHECK(2e6 * template_curve_in(rows, {}, TemperatureUnit::microkelvin, {temperature, 2, 8}, 2)[2] == Approx(4));
}

TEST_CASE("a bad template is refused by its name", "[templates]") {
  const auto [entry, file, cause] = GENERATE(table<std::string, std::string, std::string>(
      {{"lensed: f.txt", "0 1\n20 1\n", "f.txt: ends at l = 20, below lmax = 30"},
       {"lensed: f.txt", "10 1\n40 1\n", "starts at l = 10"},
       {"lensed: f.txt", "0 1\n9 nan\n40 1\n", "f.txt:2: the value is nan"},
       {"lensed: f.txt", "0 0\n40 0\n", "is 0 at every multipole"},
       {"lensed: f.txt", "0 1 2\n40 1 2\n", "{file, column}"},
       {"lensed: f.txt", "# l  C_l [Jy/sr]\n0 1\n40 1\n", "is a flux"},
       {"lensed: f.txt", "# Compton y with the potential\n0 1\n40 1\n", "Compton's y"},
       {"lensed: f.txt", "# l D_l\n0 1\n40 1\n", "holds D_l"},
       {"lensed: f.txt", "# l C_l^{T kappa}\n0 1\n40 1\n", "convergence"},
       {"lensed: f.txt", "# l C_l[uK^2]\n0 1\n40 1\n", "squared unit"},
       {"lensed: f.txt, units: MJy/sr", "0 1\n40 1\n", "is in 'MJy/sr'"},
       {"lensed: absent.txt", "", "absent.txt"},
       {"product: [f.txt, f.txt]", "0 1\n40 1\n", "three files"},
       {"formula: 1 / (l1 - l2)", "", "is inf at l1 = "},
       {"formula: k1", "", "k1"},
       {"formula: 1, lensed: f.txt", "", "has both"},
       {"formula: 1, error: -1", "", "error"},
       {"formula: 1, frequency: 143", "", "frequency"},
       {"amplitude: 2", "", "needs one of"},
       {"formula: 1}, {name: dust, formula: 2", "", "an earlier template has that name"}}));
  CAPTURE(entry, file);
  const Sandbox box;
  box.write("f.txt", file);
  const Outcome outcome = box.run(small_sky(30, 4) + "templates: [{name: dust, " + entry + "}]", "--dry-run");
  CHECK(outcome.status == 2);
  CHECK_THAT(outcome.err, Contains("in.yaml:") && Contains("the template dust: ") && Contains(cause));
}

TEST_CASE("doubtful templates are named", "[templates]") {
  const auto [keys, status, message] = GENERATE(table<std::string, int, std::string>(
      {{"templates: [point_sources]\nlmin: 20", 0,
        "the template point_sources: at its amplitude of 1 it would be seen at"},
       {"templates: [{name: a, formula: 1e-9 * sin(l1 * l2 * l3)}]", 0, "the template a: smooth functions fit only"},
       {"templates: [{name: a, formula: 0}]", 2, "the template a: its bispectrum is 0"},
       {"templates: [{name: lensing, error: free}]", 0, "the template lensing: the late basis holds only"},
       {"templates: [point_sources]\nfields: [E]", 2, "the template point_sources: is an emission in T"}}));
  const Outcome outcome = Sandbox().run(small_sky(500, 4) + keys);
  CHECK(outcome.status == status);
  CHECK_THAT(outcome.err, Contains(message));
}

}  // namespace modal::testing
