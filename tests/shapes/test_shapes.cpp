#include <fmt/format.h>

#include <cmath>

#include "core/random.hpp"
#include "forecast/fisher.hpp"
#include "shapes/formula.hpp"
#include "shapes/frequency.hpp"
#include "shapes/shape_table.hpp"
#include "shapes/tetrapyd.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

ShapeFunction built_in_shape(const std::string& name) {
  for (const ShapeTemplate& candidate : shape_templates()) {
    if (candidate.name == name)
      return candidate.make({{"omega", 3}, {"phase", 0.5}, {"mu", 4}, {"L", 2}, {"width", 0.1}, {"nu", 0.5}}, {0.05});
  }
  throw std::runtime_error("no shape " + name);
}

}  // namespace

TEST_CASE("the shapes that do not oscillate have their usual normalisation", "[shapes]") {
  const std::string name =
      GENERATE("local", "equilateral", "orthogonal", "constant", "dbi", "eft1", "eft2", "quasi_single_field");
  CHECK(built_in_shape(name)(0.07, 0.07, 0.07) == Approx(1).epsilon(1e-13));
  // The flattened template, (equilateral - orthogonal) / 2, vanishes there and is 1 on flat triangles.
  CHECK(built_in_shape("flattened")(0.07, 0.07, 0.07) == Approx(0).margin(1e-13));
  CHECK(built_in_shape("flattened")(0.03, 0.04, 0.07) == Approx(1).epsilon(1e-13));
}

TEST_CASE("built-in shapes equal their long forms", "[shapes]") {
  const std::string e2 = "(k1*k2 + k2*k3 + k3*k1)";
  const std::string e3 = "(k1*k2*k3)";
  const auto cyclic = [](const char* term) {
    return fmt::format(fmt::runtime(term), "k1", "k2", "k3") + "+" + fmt::format(fmt::runtime(term), "k2", "k3", "k1") +
           "+" + fmt::format(fmt::runtime(term), "k3", "k1", "k2");
  };
  const std::map<std::string, std::string> forms{
      {"collider", cyclic("2^2.5/3 * {0}*{1}/({0}+{1})^2.5 * sqrt({2}) * cos(4*log({2}/(2*({0}+{1}))) + 0.5)")},
      {"direction", cyclic("{2}^2/({0}*{1}) * (3*({0}^2+{1}^2-{2}^2)^2/(2*{0}*{1})^2 - 1)/6")},
      {"folded", cyclic("27*{0}*{1}*{2}/K^3 * (0.1*K/({0}+{1}-{2}+0.1*K))^2")},
      // The Neumann function of order 1/2 is -cos(x) sqrt(2 / (pi x)).
      {"quasi_single_field", "cos(8*" + e3 + "/K^3) / cos(8/27)"},
      {"equilateral", "k1/k2 + k2/k1 + k1/k3 + k3/k1 + k2/k3 + k3/k2 - (k1**3 + k2^3 + k3^3)/" + e3 + " - 2"},
      {"dbi",
       "-3/7 * (k1^5 + k2^5 + k3^5 + 2*(k1^4*(k2+k3) + k2^4*(k1+k3) + k3^4*(k1+k2)) - 3*(k1^3*(k2^2+k3^2) + "
       "k2^3*(k1^2+k3^2) + k3^3*(k1^2+k2^2)) + " +
           e3 + "*(2*(k1^2+k2^2+k3^2) - 8*" + e2 + ")) / (" + e3 + "*K^2)"},
      {"eft1", "-9/34 * (24*" + e3 + "^2 - 8*K*" + e2 + "*" + e3 + " - 8*K^2*" + e2 + "^2 + 22*K^3*" + e3 +
                   " - 6*K^4*" + e2 + " + 2*K^6) / (K^3*" + e3 + ")"},
      {"feature", "sin(3*K + 0.5)"},
      {"resonance", "sin(3*log(K/0.05) + 0.5)"}};
  for (const auto& [name, form] : forms) {
    CAPTURE(name);
    CHECK(built_in_shape(name)(0.03, 0.11, 0.09) == Approx(formula_shape(form, {})(0.03, 0.11, 0.09)).epsilon(1e-11));
  }
  CHECK(formula_shape("k1 >= k2 ? 0 : k1 == k3 ? 1 : pow(k2, 3) + arctan(k1)", {})(1, 2, 3) == Approx(8 + pi / 4));
  CHECK_THROWS_WITH(formula_shape("k1 = k2 ? 1 : 2", {}), Contains("=="));
  CHECK_THROWS_WITH(formula_shape("k1 * k4", {}), Contains("'k4'"));
  CHECK_THROWS_WITH(formula_shape("k1 * (", {}), Contains("not a valid formula"));
  CHECK_THROWS_WITH(formula_shape("0,5 * k1", {}), Contains("comma"));
  CHECK_THROWS_WITH(formula_shape("k1", {{"omega", 1}}), Contains("does not use"));
}

TEST_CASE("the quadrature has the tetrapyd's volume and moments", "[shapes]") {
  double volume = 0;
  double moment = 0;
  for (const auto& [k, weight] : tetrapyd_points(1e-7, 1, 8)) {
    volume += 6 * weight;
    moment += 6 * weight * k[0] * k[1] * k[2];
  }
  CHECK(volume == Approx(0.5).epsilon(1e-9));
  CHECK(moment == Approx(5.0 / 48).epsilon(1e-9));
}

TEST_CASE("a table of sorted triangles follows its shape", "[shapes]") {
  const ShapeFunction shape = built_in_shape("orthogonal");
  std::vector<double> rows;
  const auto k = [](int n) { return 1e-3 * std::pow(1.06, n); };
  for (int c = 0; c < 80; ++c) {
    for (int b = 0; b <= c; ++b) {
      for (int a = 0; a <= b; ++a) {
        if (k(a) + k(b) >= k(c)) rows.insert(rows.end(), {k(a), k(b), k(c), shape(k(a), k(b), k(c))});
      }
    }
  }
  const auto table_of = [](const std::vector<double>& values) {
    return ShapeTable(Array({length(values) / 4, 4}, values), [](Index) { return "row"; });
  };
  CHECK(table_of(rows)(0.05, 0.031, 0.04) == Approx(shape(0.05, 0.031, 0.04)).margin(0.02));
  rows.resize(rows.size() - 4);
  CHECK_THROWS_WITH(table_of(rows), Contains("without the triangle"));
}

TEST_CASE("marginalised errors are those of the inverse, or infinite", "[shapes]") {
  CHECK_THAT(marginalised_errors(Array({2, 2}, {4, 1, 1, 1})),
             matchers::Approx(std::vector<double>{std::sqrt(1.0 / 3), std::sqrt(4.0 / 3)}));
  const std::vector<double> errors = marginalised_errors(Array({3, 3}, {1, 2, 0, 2, 4, 0, 0, 0, 25}));
  CHECK((std::isinf(errors[0]) && std::isinf(errors[1])));
  CHECK(errors[2] == Approx(0.2));
}

TEST_CASE("a shape's frequency is found under an envelope", "[shapes]") {
  const auto experiment = std::make_shared<Experiment>();
  experiment->cosmology.pivot = 0.05;
  BandBases bases;
  bases.experiment = experiment;
  bases.kmax = 0.2;
  Random random(GENERATE(1, 2, 3));
  const double omega = 100 + 5000 * random.uniform();
  const double phase = 6 * random.uniform();
  const Shape damped{"damped", [=](double k1, double k2, double k3) {
                       return local_shape(k1, k2, k3) * std::exp(-5 * k1) * std::sin(omega * (k1 + k2 + k3) + phase);
                     }};
  const std::vector<double> found = frequencies_of({damped, {"local", local_shape}}, bases);
  CHECK(found[0] == Approx(omega).margin(1));
  CHECK(found[1] < 1);
}

}  // namespace modal::testing
