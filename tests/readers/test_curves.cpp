#include <fmt/format.h>

#include <cmath>

#include "readers/curve_file.hpp"
#include "readers/transfer_file.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

struct CurveCase {
  ObservedField observed{temperature, 2, 300};
  Transfer transfer = read_transfer(planck_transfer, {observed, {polarisation, 2, 300}});
  Reporter reporter;

  static double beam(double l) { return std::exp(-l * (l + 1) * 4e-6); }
  static double noise(double l) { return 1e-3 / std::pow(beam(l), 2); }  // microkelvin^2
  static double other(double l) { return 7 * noise(l); }
  static double small(double /*l*/) { return 1e-3; }

  NoiseCurve read(const std::string& text, const CurveFormat& format = {"key", {}, {}, {}}) {
    return noise_in(parse_text_table(text, "n.dat", NonFinite::keep), format, observed,
                    transfer.lensed.of(observed.field), 2.7255, reporter);
  }

  Curve read_beam(const std::string& text) {
    return beam_in(parse_text_table(text, "b.dat"), {"key", {}, {}, {}}, observed, reporter);
  }

  void check(const NoiseCurve& found) const {
    for (const int l : {2, 150, 300})
      CHECK(found.noise.values[l] * 2.7255e6 * 2.7255e6 == Approx(noise(l)).epsilon(1e-7));
    CHECK(reporter.warnings().empty());
  }
};

}  // namespace

TEST_CASE_METHOD(CurveCase, "the heading says which column is the field's noise", "[io]") {
  const std::string heading =
      GENERATE("# ell   |   N_ell_TT   |   N_ell_EE\n# from the standard ILC", "ells, tt, ee", "# l NlTT NlEE",
               "# L\tN_T [uK^2]\tN_P [uK^2]", "# columns: [ell] [TT noise] [EE noise]", "# 1:l 2:TT 3:EE",
               "# $\\ell$ $N_\\ell^{TT}$ $N_\\ell^{EE}$", "\"ell\";\"N_l TT\";\"N_l EE\"",
               "# Column 1 = multipole\n# Column 2 = noise of TT\n# Column 3 = noise of EE");
  CAPTURE(heading);
  check(read(curve_text(heading, {noise, other})));
  observed.field = polarisation;
  check(read(curve_text(heading, {other, noise})));
}

TEST_CASE_METHOD(CurveCase, "the heading or the keys give the units and the scale", "[io]") {
  const auto times = [](double factor) { return [=](double l) { return factor * noise(l); }; };
  const auto band_power = [](double l) { return l * (l + 1) / (2 * pi) * noise(l); };
  check(read(curve_text("# l N_l[mK^2]", {times(1e-6)})));
  check(read(curve_text("# All N_ell in \xC2\xB5K\xC2\xB2\n# ell N_ell", {noise})));
  check(read(curve_text("# units = K_CMB^2", {times(1e-12)})));
  check(read(curve_text("# l  N_l (uK arcmin)^2", {times(std::pow(10800 / pi, 2))})));
  check(read(curve_text("# dimensionless", {times(std::pow(2.7255e6, -2))})));
  check(read(curve_text("# ell D_ell", {band_power})));
  check(read(curve_text("# ell | ell(ell+1)/(2pi) * N_ell_dd | N_ell_TT", {other, noise})));
  check(read(curve_text("# l N_l[mK^2]", {band_power}), {"key", {}, PowerUnit::microkelvin, PowerScale::dl}));
  check(read(curve_text("# [ell] [A] [B] [C]", {other, noise, other}), {"key", "B", {}, {}}));
  check(read(curve_text("", {other, other, noise}), {"key", "4", {}, {}}));
  for (const char* heading : {"", "# l b_l N_l"}) {
    const NoiseCurve both = read(curve_text(heading, {beam, noise}));
    check(both);
    CHECK(both.beam.value().values[200] == Approx(beam(200)));
  }
}

TEST_CASE_METHOD(CurveCase, "a noise file that could mean two things is refused with its key", "[io]") {
  const auto refused = [&](const std::string& text, const char* message) {
    CHECK_THROWS_WITH(read(text), matchers::StartsWith("n.dat") && Contains(message));
  };
  refused(curve_text("", {[](double l) { return 1e3 * noise(l); }, other}), "column: <number");
  refused(curve_text("# [ell] [Deproj-0] [Deproj-1]", {noise, other}), "Deproj-1");
  refused(curve_text("# l EE BB", {noise, other}), "column: <title");
  refused(curve_text("# l b_l frac_err", {beam, small}), "column: <title");
  refused(curve_text("# l b_l", {beam}), "key.column");
  refused(curve_text("", {beam}), "as a beam does");
  refused(curve_text("", {[](double l) { return 1e-12 * noise(l); }}), "key.units");
  refused(curve_text("# multiply by l(l+1)/2pi to plot", {noise}), "key.scale");
  refused(curve_text("", {[&](double l) { return transfer.lensed.tt[std::lround(l)] * 7.43e12; }}),
          "CMB's own spectrum");
  refused("2 1\n100 nan\n300 1", "n.dat:2: N_l is nan");
  CHECK_THROWS_WITH(read(curve_text("", {noise}), {"key", "1", {}, {}}), Contains("holds the multipoles"));
  CHECK_THROWS_WITH(read(curve_text("l A B", {noise, other}), {"key", "C", {}, {}}), Contains("one of l, A, B"));
}

TEST_CASE_METHOD(CurveCase, "doubtful noise draws a warning", "[io]") {
  const auto [text, message] = GENERATE(table<std::string, std::string>(
      {{curve_text("", {[](double l) { return 1e-6 * noise(l); }}), "below that of any experiment"},
       {curve_text("", {[](double l) { return 1e12 * noise(l); }}), "times the signal"},
       {curve_text("", {[](double l) { return l * (l + 1) * noise(l); }}), "as D_l would"},
       {curve_text("# polarization (BB)", {noise}), "is of 'bb'"}}));
  read(text);
  REQUIRE(reporter.warnings().size() == 1);
  CHECK_THAT(reporter.warnings()[0], Contains("n.dat") && Contains(message));
}

TEST_CASE_METHOD(CurveCase, "zeros and huge values mark what was not observed", "[io]") {
  const double mark = GENERATE(0.0, 1e10, 1e30, HUGE_VAL);
  const auto gaps = [=](double l) { return l < 40 || l == 100 || l > 250 ? mark : noise(l); };
  const std::vector<double> found = read(curve_text("", {gaps})).noise.values;
  for (const int l : {2, 39, 100, 251}) CHECK(std::isinf(found[l]));
  for (const int l : {40, 99, 101, 250}) CHECK(std::isfinite(found[l]));
  CHECK(std::isfinite(read(curve_text("", {[](double l) { return 1e-3 * std::exp(l / 5); }})).noise.values[300]));
}

TEST_CASE_METHOD(CurveCase, "beams are read by their heading and checked", "[io]") {
  const auto times = [](double factor) { return [=](double l) { return factor * beam(l); }; };
  for (const std::string& text :
       {curve_text("", {beam}), curve_text("# l b_l frac_err", {beam, small}), curve_text("", {beam, small}),
        curve_text("# l b_E b_T", {times(0.9), beam}), curve_text("# l  beam [%]", {times(100)}),
        curve_text("# l b_l^2", {[](double l) { return beam(l) * beam(l); }})}) {
    CAPTURE(text.substr(0, 30));
    CHECK(read_beam(text).values[200] == Approx(beam(200)));
  }
  CHECK(reporter.warnings().empty());
  CHECK_THROWS_WITH(read_beam(curve_text("", {times(100)})), Contains("b.dat") && Contains("per cent"));
  CHECK_THROWS_WITH(read_beam(curve_text("", {times(3e-6)})), Contains("steradians"));
  CHECK_THROWS_WITH(read_beam(curve_text("", {beam, times(0.99)})), Contains("column: <number"));
  CHECK_THROWS_WITH(read_beam(curve_text("# l N_l", {beam})), Contains("not a beam"));
}

}  // namespace modal::testing
