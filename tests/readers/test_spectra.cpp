#include <fmt/format.h>

#include <cmath>

#include "io/text.hpp"
#include "readers/spectra_file.hpp"
#include "readers/transfer_file.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

struct SpectraCase {
  std::vector<ObservedField> fields{{temperature, 2, 50}, {polarisation, 2, 50}};
  Transfer transfer = read_transfer(planck_transfer, fields);
  Reporter reporter;
  static constexpr double microkelvin = 2.7255e6 * 2.7255e6;

  /// Band powers times `unit`, in columns named by `order`. Other spectra than TT, TE and EE are 0.
  std::string text(const std::string& header, const std::string& order, double unit, int first = 2) const {
    std::string rows = header;
    for (int l = first; l <= 50; ++l) {
      rows += fmt::format("\n{:6}", l);
      for (const std::string_view name : split(order, " ")) {
        const Spectra& cl = transfer.lensed;
        const double value = name == "TT" ? cl.tt[l] : name == "TE" ? cl.te[l] : name == "EE" ? cl.ee[l] : 0;
        rows += fmt::format(" {:.7E}", value * unit * l * (l + 1) / (2 * pi));
      }
    }
    return rows;
  }

  Spectra read(const std::string& rows, const SpectraFormat& format = {}) {
    return spectra_in(parse_text_table(rows, "cl.dat"), format, transfer, fields, reporter);
  }

  void check(const Spectra& found) const {
    for (const auto member : {&Spectra::tt, &Spectra::te, &Spectra::ee}) {
      for (const int l : {2, 50}) CHECK((found.*member)[l] / (transfer.lensed.*member)[l] == Approx(1).epsilon(1e-6));
    }
    CHECK(reporter.warnings().empty());
  }
};

}  // namespace

TEST_CASE_METHOD(SpectraCase, "C_l files are read by their headers", "[io]") {
  check(read(
      text("#    L    TT             EE             TE             PP             TP", "TT EE TE PP TP", microkelvin)));
  check(read(text("#    L    TT             EE             BB             TE", "TT EE BB TE", microkelvin)));
  check(read(text("#  L TT  EE  BB  TE  PP  PT  PE", "TT EE BB TE PP PT PE", microkelvin, 0)));
  check(read(
      text("#    L    TT             TE             EE             BB             PP", "TT TE EE BB PP", microkelvin)));
  check(read(text(
      "# dimensionless total lensed [l(l+1)/2pi] C_l's\n# for l=2 to 50, i.e. 49\n#\n# 1:l   2:TT   3:EE   4:TE   5:BB",
      "TT EE TE BB", 1)));
  check(read(text("# total [l(l+1)/2pi] C_l's (units: [microK]^2)\n#\n# 1:l  2:TT  3:EE  4:BB  5:TE  6:dd",
                  "TT EE BB TE dd", microkelvin)));
  check(read(text("# ell | D_l^EE [K^2] | D_l^TE [K^2] | D_l^TT [K^2]", "EE TE TT", microkelvin * 1e-12)));
  check(read(text("", "EE TE TT", 1), {{"l", "EE", "TE", "TT"}, PowerScale::dl, PowerUnit::dimensionless}));
}

TEST_CASE_METHOD(SpectraCase, "a C_l file that leaves doubt asks for the key", "[io]") {
  const std::string header = "# L TT EE BB TE";
  CHECK_THROWS_WITH(read(text("", "TT EE BB TE", microkelvin)),
                    Contains("cl.dat") && Contains("spectra_format.columns"));
  CHECK_THROWS_WITH(read(text("ell EE TE TT", "EE TE TT", microkelvin)),
                    Contains("spectra_format.scale") && !Contains("columns"));
  CHECK_THROWS_WITH(read(text(header, "TT EE BB TE", 1)), Contains("spectra_format.units"));
  CHECK_THROWS_WITH(read(text(header, "TT EE BB TE", microkelvin, 3)), Contains("cl.dat:2: l is 3"));
  CHECK_THROWS_WITH(read(text(header, "TT EE BB TT", microkelvin)),
                    Contains("cl.dat:2: the covariance of T and E is not positive"));
  CHECK_THROWS_WITH(read(text(header, "TT EE BB TE", -microkelvin)), Contains("cl.dat:2: TT is -"));
  CHECK_THROWS_WITH(read(text(header, "TT EE BB EE", microkelvin)), Contains("is it another spectrum"));
  read(text(header, "TT EE BB TE", 1.2 * microkelvin));
  REQUIRE(reporter.warnings().size() == 2);
  CHECK_THAT(reporter.warnings()[0], Contains("TT is 1.2 times"));
}

}  // namespace modal::testing
