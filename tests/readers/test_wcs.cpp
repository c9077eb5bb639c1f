#include "readers/map_file.hpp"
#include "readers/wcs.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

/// Writes an image of zeros, with 4 x 3 pixels in each of 3 planes. Each line of `cards` is NAME=value, and the first
/// card of a name counts.
Path write_image(const Sandbox& box, const std::string& cards) {
  const std::string all = "SIMPLE=T\nBITPIX=8\nNAXIS=3\nNAXIS1=4\nNAXIS2=3\nNAXIS3=3\n" + cards +
                          "\nCTYPE1='RA---CAR'\nCTYPE2='DEC--CAR'\nCRPIX1=2\nCRPIX2=1\nCRVAL1=30";
  std::string bytes;
  for (const std::string_view line : split(all, "\n")) {
    const std::string name = fmt::format("{:<8}= ", line.substr(0, line.find('=')));
    if (bytes.find(name) == std::string::npos) bytes += fmt::format("{}{:<70}", name, line.substr(line.find('=') + 1));
  }
  bytes += "END";
  bytes.resize(2880, ' ');
  box.write("image.fits", bytes + std::string(2880, '\0'));
  return box / "image.fits";
}

}  // namespace

TEST_CASE("every spelling of a plate carree puts a pixel where wcslib does", "[io]") {
  // The longitude and the latitude of the pixel (4, 3), in degrees.
  const auto [cards, longitude, latitude] = GENERATE(table<std::string, double, double>({
      {"CDELT1=-2\nCDELT2=3", 26, 6},
      {"PC1_1=-2\nPC2_2=3", 26, 6},
      {"CDELT1=4\nCDELT2=3\nPC001001=-0.5", 26, 6},
      {"CDELT1=7\nCD1_1=2\nCD2_2=-3", 34, -6},
      {"CDELT1=2\nCDELT2=-3\nCROTA2=180", 26, 6},
      {"CDELT1=-2\nCDELT2=180\nCUNIT2='arcmin'", 26, 6},
      {"CDELT1=-2\nCDELT2=3\nLATPOLE=-90", 34, -6},
      {"CDELT1=-2\nCDELT2=3\nCRVAL2=12\nPV1_0=1\nPV1_1=0\nPV1_2=12", 26, 18},
  }));
  CAPTURE(cards);
  const Sandbox box;
  const ImageAxes axes = read_sky_axes(FitsReader(write_image(box, cards), true), 0);
  CHECK(axes.at(0, 3) == Approx(longitude));
  CHECK(axes.at(1, 2) == Approx(latitude));
}

TEST_CASE("a header that is no unrotated plate carree is refused by its keyword", "[io]") {
  const auto [cards, cause] = GENERATE(table<std::string, std::string>({{"PC1_2=0.1", "PC1_2"},
                                                                        {"CD1_1=1\nCD2_2=1\nCD2_1=0.1", "CD2_1"},
                                                                        {"CROTA2=90", "CROTA2"},
                                                                        {"CRVAL2=10", "CRVAL2"},
                                                                        {"LONPOLE=90\nLATPOLE=40", "LATPOLE"},
                                                                        {"PV2_1=0.5", "PV2_1"},
                                                                        {"A_ORDER=2", "A_ORDER"},
                                                                        {"CUNIT1='Mpc'", "CUNIT1"},
                                                                        {"CDELT1='wide'", "CDELT1"}}));
  const Sandbox box;
  CHECK_THROWS_WITH(MapFile(write_image(box, cards), {}), Contains("image.fits") && Contains(cause));
}

TEST_CASE("a STOKES axis names the planes, and leaves the sign of U in doubt", "[io]") {
  const Sandbox box;
  const MapFile file(write_image(box, "CTYPE3='STOKES'\nCRVAL3=3\nCDELT3=-1"), {});
  CHECK(file.titles() == Names{"u", "q", "i"});
  CHECK(file.doubts(true).size() == 1);
  CHECK(MapFile(write_image(box, "CTYPE3='STOKES'\nPOLCONV='COSMO'"), {}).doubts(true).empty());
  CHECK_THROWS_WITH(MapFile(write_image(box, "CTYPE3='STOKES'\nCRVAL3=-5"), {}), Contains("STOKES"));
}

}  // namespace modal::testing
