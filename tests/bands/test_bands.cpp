// Bands, on skies so small that the default bases can check them.

#include <modal/modal.hpp>

#include "support/program.hpp"

namespace modal::testing {
namespace {

const std::string low_sky = "lmax: 30\nprimordial.kmax: 0.03\nlate.modes: 56\n";

std::vector<double> optimal_sigma(const Hdf5Reader& file) { return file.numbers("/forecast/sigma_optimal"); }

}  // namespace

TEST_CASE("a carrier gives the sigma and the lensing bias of many default modes", "[bands]") {
  const Sandbox box;
  const std::string input = low_sky + "shapes: [{name: feature, omega: [60, 80], tilt: false}]";
  const Hdf5Reader plain = box.result(input, "primordial.modes=120");
  const Hdf5Reader carried = box.result(input, "carrier=70");
  CHECK(carried.text_attribute("primordial_basis", "/sky") == "carrier");
  CHECK_THAT(optimal_sigma(carried), matchers::Approx(optimal_sigma(plain)).epsilon(0.003));
  CHECK_THAT(carried.numbers("/forecast/lensing_bias"),
             matchers::Approx(plain.numbers("/forecast/lensing_bias")).epsilon(0.01));
}

TEST_CASE("several bands give the Fisher matrix of one set of default modes that holds all the shapes", "[bands]") {
  const Sandbox box;
  const std::string input = low_sky + "shapes: [local, {name: feature, omega: 330, tilt: false}]\ncarrier: auto\n";
  const Hdf5Reader plain = box.result(input, "carrier=none primordial.modes=680 late.modes=120");
  const Hdf5Reader bands = box.result(input + "default_band: {primordial_modes: 35, late_modes: 84, refine: 1.5}",
                                      "late.modes=120", on_ranks(2));
  CHECK(bands.numbers("/forecast/carrier") == std::vector<double>{0, 330});
  CHECK(bands.shape("/bands/0/gamma") == std::vector<Index>{84, 35});
  CHECK(bands.shape("/bands/0/sky/r")[0] > 300);
  CHECK(bands.shape("/bands/1/gamma") == std::vector<Index>{120, 220});
  CHECK_THAT(optimal_sigma(bands), matchers::Approx(optimal_sigma(plain)).epsilon(0.01));
  CHECK(bands.array("/forecast/correlation")(0, 1) == Approx(plain.array("/forecast/correlation")(0, 1)).margin(0.01));
  CHECK_FALSE(box.has("in.h5.bands"));

  const Shape wave{"wave", [](double a, double b, double c) { return std::sin(330 * (a + b + c)); }, false};
  CHECK(forecast((box / "in.h5").string(), {wave}).sigma_optimal[0] == Approx(optimal_sigma(bands)[1]).epsilon(1e-6));
}

TEST_CASE("a drifting shape that is summed over bands has the sigma that many default modes give it", "[bands]") {
  const Sandbox box;
  const std::string input =
      "lmax: 16\nprimordial.kmax: 0.02\nlate.modes: 35\nshapes: [{formula: 'sin(16 * ln(K + 0.01))', tilt: false}]\n";
  const Hdf5Reader plain = box.result(input, "primordial.modes=1140");
  const Hdf5Reader summed = box.result(input, "carrier=auto default_band.primordial_modes=35");
  CHECK(std::isnan(summed.numbers("/forecast/carrier")[0]));
  CHECK_THAT(optimal_sigma(summed), matchers::Approx(optimal_sigma(plain)).epsilon(0.005));

  std::filesystem::rename(box / "in.h5", box / "stored.h5");
  CHECK_THAT(optimal_sigma(box.result(input, "reuse=stored.h5")),
             matchers::Approx(optimal_sigma(summed)).epsilon(1e-6));
}

TEST_CASE("a band of powers gives the sigma of coupled angular momenta", "[bands]") {
  // The expected values are those of coupled_sigma in tests/python/test_direction.py, which uses no modes.
  const Sandbox box;
  const Hdf5Reader file = box.result(
      "lmax: 50\nprimordial.kmax: 0.03\ncarrier: auto\ndefault_band: {primordial_modes: 56, late_modes: 56}\n"
      "shapes: [{name: direction, L: [1, 2]}]");
  CHECK(file.text_attribute("primordial_basis", "/bands/1/sky") == "powers");
  CHECK_THAT(optimal_sigma(file), matchers::Approx(std::vector<double>{2787, 1158}).epsilon(0.003));
}

TEST_CASE("adapted late functions capture more of the same signal than polynomials do", "[bands]") {
  const Sandbox box;
  const std::string input = small_sky(1200, 56) + "shapes: [equilateral]\nfields: " + GENERATE("T", "TE");
  const Hdf5Reader plain = box.result(input);
  const Hdf5Reader adapted = box.result(input, "late.basis=adapted");
  CHECK(adapted.numbers("/forecast/late_share")[0] > plain.numbers("/forecast/late_share")[0] + 0.1);
  CHECK_THAT(optimal_sigma(adapted), matchers::Approx(optimal_sigma(plain)).epsilon(0.02));
}

}  // namespace modal::testing
