#include <fmt/format.h>

#include <cmath>

#include "core/random.hpp"
#include "readers/shape_file.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

/// Not a polynomial over k1 k2 k3, so no interpolation is exact for it.
double smooth_shape(double a, double b, double c) { return 27 * a * b * c / std::pow(a + b + c, 3); }

std::string shape_text(const std::string& heading, int points, const ShapeFunction& value, double unit = 1) {
  const auto k = [&](int n) { return 1e-4 * std::pow(3000.0, n / (points - 1.0)); };
  std::string text = heading;
  for (int n = 0; n < points * points * points; ++n) {
    const double a = k(n % points), b = k(n / points % points), c = k(n / (points * points));
    if (a <= b && b <= c && c <= a + b)
      text += fmt::format("\n{} {} {} {}", a / unit, b / unit, c / unit, value(a, b, c));
  }
  return text;
}

struct ShapeFileCase {
  Cosmology cosmology{2e-9, 0.96, 0.05, 14000, 13800, 2.7255, 0.7};
  Reporter reporter;

  TabulatedShape read(const std::string& text, const ShapeFormat& format = {}) {
    return shape_in(parse_text_table(text, "s.dat"), format, cosmology, 0.2, reporter);
  }

  /// The largest difference on seeded triangles that are not squeezed.
  static double distance(const ShapeFunction& a, const ShapeFunction& b) {
    Random random(1);
    double largest = 0;
    for (int trial = 0; trial < 300; ++trial) {
      const double k2 = 0.01 + 0.08 * random.uniform(), k1 = k2 * (0.5 + 0.5 * random.uniform());
      const double k3 = k2 + k1 * random.uniform();
      largest = worse(largest, std::abs(a(k3, k1, k2) - b(k1, k2, k3)));
    }
    return largest;
  }
};

}  // namespace

TEST_CASE_METHOD(ShapeFileCase, "tables are interpolated to a high order", "[shapes]") {
  const TabulatedShape table = read(shape_text("", 61, smooth_shape));
  const double fine = distance(table.function, smooth_shape);
  CHECK(fine < 1e-3);
  CHECK(distance(table.coarser, smooth_shape) > 8 * fine);
}

TEST_CASE_METHOD(ShapeFileCase, "B, fNL and k in h/Mpc give the shape that they stand for", "[shapes]") {
  // P_zeta, and the local bispectrum (6 / 5) (P P + P P + P P) of fNL = 1.
  const auto power = [](double k) { return 2 * pi * pi * 2e-9 * std::pow(k / 0.05, -0.04) / (k * k * k); };
  const auto of_zeta = [&](double a, double b, double c) {
    return 1.2 * (power(a) * power(b) + power(b) * power(c) + power(c) * power(a));
  };
  const auto times = [&](double factor) {
    return [=](double a, double b, double c) { return factor * of_zeta(a, b, c); };
  };
  const TabulatedShape ratio = read(shape_text("# k1 k2 k3 f_NL", 30, [](double, double, double) { return 1.0; }));
  CHECK(ratio.function(0.05, 0.05, 0.05) == Approx(1).epsilon(1e-4));
  CHECK(ratio.function(0.005, 0.005, 0.005) == Approx(std::pow(0.1, -0.08)).epsilon(1e-4));
  CHECK(ratio.function(0.004, 0.098, 0.1) / local_shape(0.004, 0.098, 0.1) ==
        Approx(std::pow(0.004 * 0.099 / 0.0025, -0.04)).epsilon(1e-3));
  for (const std::string& text :
       {shape_text("# k1 k2 k3 B_zeta", 30, of_zeta), shape_text("# k_1, k_2, k_3, B_Phi", 30, times(0.216)),
        shape_text("# k1 [h/Mpc]  k2 [h/Mpc]  k3 [h/Mpc]  B_zeta", 30, times(std::pow(0.7, 6)), 0.7)}) {
    const TabulatedShape table = read(text);
    CHECK(distance(table.function, ratio.function) < 1e-6);
    CHECK_FALSE(table.tilt);
  }
  CHECK(reporter.warnings().empty());
  read(shape_text("# k1 k2 k3 B", 10, of_zeta));
  CHECK_THAT(reporter.warnings().at(0), Contains("holds: B_zeta or B_phi"));
  CHECK_THROWS_WITH(read(shape_text("", 10, of_zeta)), Contains("as a bispectrum does"));
  cosmology.h = 0;
  CHECK_THROWS_WITH(read(shape_text("# k in h/Mpc", 10, smooth_shape)), Contains("add h:"));
}

TEST_CASE_METHOD(ShapeFileCase, "a table in two ratios is scale-invariant", "[shapes]") {
  const auto text = [](const char* heading, int from) {
    std::string rows = heading;
    for (int n = from; n < 41 * 41; ++n) {
      const int first = n / 41, second = n % 41;
      const double a = first / 40.0, b = second / 40.0;
      if (from > 0 && a > b) continue;
      rows += fmt::format("\n{} {} {}", a, b, a <= b && a + b > 0.999 ? smooth_shape(a, b, 1) : 0);
    }
    return rows;
  };
  const ShapeFunction shape = read(text(GENERATE("# x1 x2 S", "k1/k3, k2/k3, shape", ""), 0)).function;
  CHECK(distance(shape, smooth_shape) < 1e-4);
  CHECK(shape(1e-3, 1, 1) == Approx(smooth_shape(1e-3, 1, 1)).epsilon(0.3));
  CHECK_THROWS_WITH(read(text("# x1 x2 S", 41 * 20)), Contains("no triangle near x1 = 0"));
  CHECK_THROWS_WITH(read(text("# x1 x2 B_zeta", 0)), Contains("must hold S or fNL"));
}

TEST_CASE("a run warns where a table's grid limits it, and only there", "[shapes]") {
  const Sandbox box;
  box.write("fine.txt", shape_text("# k1 k2 k3 S", 100, smooth_shape));
  box.write("coarse.txt", shape_text("# k1 k2 k3 S", 16, smooth_shape));
  const std::vector<double> sigma =
      box.result(small_sky(200, 84) + "shapes: [eft2, {table: fine.txt}, {table: coarse.txt}]")
          .numbers("/forecast/sigma");
  CHECK(sigma[1] == Approx(sigma[0]).epsilon(2e-3));
  CHECK_THAT(box.read("stderr"), Contains("coarse.txt: its grid may limit") && !Contains("fine.txt"));
}

}  // namespace modal::testing
