// What a mask or a map of the noise holds, and what the weights make of it.

#include <numeric>

#include "support/skies.hpp"

namespace modal::testing {
namespace {

const std::string survey_job = small_sky(32, 35) + "primordial.kmax: 0.03\nshapes: [local]\n";

double forecast_sigma(const Sandbox& box, const std::string& keys) {
  return box.result(survey_job + keys).numbers("/forecast/sigma")[0];
}

}  // namespace

TEST_CASE("a variance, an rms and their inverses are the same noise", "[maps]") {
  const Sandbox box;
  const auto sigma_with = [&](double power, const std::string& units) {
    write_healpix_footprint(box / "noise.fits", 16, [=](double z) { return std::pow(150 + 100 * z, power); });
    return forecast_sigma(box, "experiment.T.variance: {file: noise.fits, units: " + units + "}");
  };
  const double expected = sigma_with(2, "muK2");
  CHECK(expected > 1.2 * forecast_sigma(box, ""));
  CHECK(sigma_with(1, "muK") == Approx(expected).epsilon(1e-4));
  CHECK(sigma_with(-1, "1/muK") == Approx(expected).epsilon(1e-4));
  CHECK(sigma_with(-2, "1/muK2") == Approx(expected).epsilon(1e-4));
}

TEST_CASE("round-off in place of the zeros of an inverse variance is not observed", "[maps]") {
  const Sandbox box;
  const auto sigma_with = [&](double zero) {
    write_healpix_footprint(box / "ivar.fits", 16, [=](double z) { return off_equator(z) > 0 ? 1e-3 : zero; });
    return forecast_sigma(box, "experiment.T.ivar: {file: ivar.fits, units: 1/muK2}");
  };
  CHECK(sigma_with(GENERATE(1e-20, -1e-20)) == Approx(sigma_with(0)));
}

TEST_CASE("a mask that looks like something else draws a warning, until its threshold is given", "[maps]") {
  const Sandbox box;
  const bool is_inverted = GENERATE(false, true);
  write_healpix_footprint(box / "mask.fits", 16, [=](double z) { return is_inverted ? 1 - off_equator(z) : z * z; });
  CHECK_THAT(box.run(survey_job + "experiment.T.mask: mask.fits", "--dry-run").err,
             Contains(is_inverted ? "1 where masked" : "experiment.T.hits"));
  CHECK(box.run(survey_job + "experiment.T.mask: {file: mask.fits, threshold: 0.5}", "--dry-run").err.empty());
}

TEST_CASE("a few very shallow pixels cost no more than masking them", "[maps]") {
  const Sandbox box;
  const auto result_with = [&](double depth) {
    write_healpix_footprint(box / "ivar.fits", 32, [=](double z) { return z > 0.99 ? 1e-3 * depth : 1e-3; });
    return forecast_sigma(box, "experiment.T.ivar: {file: ivar.fits, units: 1/muK2}");
  };
  const double masked = result_with(0);
  CHECK(result_with(1e-4) == Approx(masked).epsilon(1e-3));
  CHECK_THAT(box.read("stdout"), Contains("times the typical variance, and is masked"));
  CHECK(result_with(0.3) < masked);
}

TEST_CASE("the weights allow for the pixel window, which the noise lacks", "[maps]") {
  const Sandbox box;
  const std::string input = survey_job + "experiment.T.noise: 60000\n";
  const std::string pixels = GENERATE("simulate.nside=16", "'simulate.car={resolution: 270}'");
  box.result(input, "simulate.count=40 " + pixels);
  const Hdf5Reader file = box.result(input, "'maps.data=in_*.fits' maps.simulations=0");
  const std::vector<double> chi_squared = file.numbers("/estimate/chi_squared");
  CHECK(std::accumulate(chi_squared.begin(), chi_squared.end(), 0.0) / 40 ==
        Approx(file.number_attribute("rank")).epsilon(0.12));
}

TEST_CASE("two simulations give a sigma near that of many", "[maps]") {
  const Sandbox box;
  write_healpix_footprint(box / "mask.fits", 32, off_equator);
  const std::string input = survey_job + "experiment.T.mask: mask.fits\n";
  const double forecast = box.result(input, "simulate.count=1").numbers("/forecast/sigma")[0];
  for (int seed = 0; seed < 4; ++seed) {
    const Hdf5Reader file = box.result(input, fmt::format("maps.data=in_0.fits maps.simulations=2 maps.seed={}", seed));
    CHECK(file.numbers("/estimate/sigma")[0] == Approx(forecast * std::sqrt(1 + 3.0 / 2)).epsilon(0.25));
  }
}

}  // namespace modal::testing
