// Whole runs whose simulations have twins.

#include <cmath>

#include "estimator/sky/simulation_batch.hpp"
#include "keys/inputs.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "pipeline/maps.hpp"
#include "stores/result_file.hpp"
#include "support/skies.hpp"

namespace modal::testing {
namespace {

const std::string twin_job = small_sky(32, 20) + "primordial.kmax: 0.03\nshapes: [local, equilateral]\n";

/// The root of the mean squared difference between two results' fNL, in units of `unit`, which has one value a shape.
double rms_shift(const Hdf5Reader& a, const Hdf5Reader& b, const std::vector<double>& unit) {
  const Array first = a.array("/estimate/fnl");
  const Array second = b.array("/estimate/fnl");
  double sum = 0;
  for (Index n = 0; n < first.size(); ++n)
    sum += std::pow((first.data()[n] - second.data()[n]) / unit[n % length(unit)], 2);
  return std::sqrt(sum / static_cast<double>(first.size()));
}

}  // namespace

TEST_CASE("twins are white, and like their simulations, where the noise rules", "[twins]") {
  const auto [is_car, fields, noise] = GENERATE(table<bool, std::string, std::string>(
      {{false, "T", "3e4"}, {true, "T", "3e4"}, {true, "E", "300"}, {false, "T", "noise.txt"}}));
  CAPTURE(is_car, fields, noise);
  const Sandbox box;
  const auto hits = [](double z) { return 2 + z; };
  write_healpix_footprint(box / "mask.fits", 32, off_equator);
  is_car ? write_car_footprint(box / "hits.fits", hits, 45) : write_healpix_footprint(box / "hits.fits", 32, hits);
  std::string curve = "# l N_l[uK^2]\n";
  for (int l = 2; l <= 32; ++l) curve += fmt::format("{} {}\n", l, 60 + l);
  box.write("noise.txt", curve);
  const std::string input =
      twin_job + fmt::format("lmin: 4\nfields: {0}\nexperiment.{0}: {{hits: hits.fits, noise: {1}{2}}}\n", fields,
                             noise, is_car ? "" : ", mask: mask.fits");
  box.result(input, "simulate.count=1");
  const Hdf5Reader file = box.result(input, "maps.data=in_0.fits maps.simulations=16");
  const PseudoInverse inverse(file.array("/gram"), 1e-8);
  const Array whole = inverse.whiten(transposed(file.array("/estimate/twins/whole")));
  const Array seen = inverse.whiten(transposed(file.array("/estimate/twins/seen")));
  const double squares = dot(whole.data(), whole.data(), whole.size());
  CHECK(squares / static_cast<double>(whole.size()) == Approx(6).epsilon(0.12));
  CHECK(dot(whole.data(), seen.data(), whole.size()) >
        0.5 * std::sqrt(squares * dot(seen.data(), seen.data(), seen.size())));
}

TEST_CASE("the twin of a narrow belt has its noise on the whole sphere", "[twins]") {
  const Sandbox box;
  box.result(twin_job + "fields: TE\nexperiment: {T: {noise: 3e4}, E: {noise: 300}}");
  const std::shared_ptr<const Experiment> experiment = read_result(box / "in.h5").bands.front().bases.experiment;
  const Geometry belt = CarImage::belt(150, -40, GENERATE(-10, 15)).geometry();
  const Footprint even{{}, {belt, Pixels(belt.pixels(), 1)}};
  Observer observer(*experiment, {even, even}, belt, false);
  constexpr Index count = 8;
  std::vector<Draws> draws;
  for (std::uint32_t n = 0; n < count; ++n) draws.push_back({0, Draws::error_bars, n});
  const std::vector<WhitenedSky> twins = SimulationBatch(observer, count, false, {}, {}).twins(draws);
  // Low orders live near the poles, and high ones near the equator.
  const MultipoleOrder order = observer.order();
  for (Index part = 0; part < 4; ++part) {
    double power = 0, terms = 0;
    for (const WhitenedSky& twin : twins) {
      for (Index l = 2; l <= order.lmax; ++l) {
        for (Index m = part % 2 * (l / 2); m < (part % 2 + 1) * (l / 2); ++m, ++terms)
          power += std::norm(twin[part / 2 * order.count() + order(l, m)]);
      }
    }
    CHECK(power / terms == Approx(1).epsilon(0.08));
  }
}

TEST_CASE("twins leave the stated noise, and the linear term of many plain simulations", "[twins]") {
  const Sandbox box;
  write_healpix_footprint(box / "hits.fits", 16, [](double z) { return 1 + 3 * z * z; });
  write_healpix_footprint(box / "mask.fits", 16, off_equator);
  const std::string input = twin_job + "experiment.T: {mask: mask.fits, hits: hits.fits, noise: 5e3}\n";
  box.result(input, "simulate.count=200 simulate.nside=16");
  const std::string data = "'maps.data=in_[1-3]?.fits' ";
  const Hdf5Reader first = box.result(input, data + "maps.simulations=16");
  const Hdf5Reader second = box.result(input, data + "maps.simulations=16 maps.seed=1");
  const std::vector<double> sigma = first.numbers("/estimate/sigma");
  const std::vector<double> noise = first.numbers("/estimate/simulation_noise");
  CHECK(rms_shift(first, second, noise) == Approx(std::sqrt(2)).epsilon(0.35));
  CHECK(noise[1] < 0.25 * sigma[1]);
  const Hdf5Reader plain = box.result(input, data + "'maps.simulations=in_1??.fits'");
  CHECK(rms_shift(first, plain, sigma) < 0.35);
  CHECK_THAT(sigma, matchers::Approx(plain.numbers("/estimate/sigma")).epsilon(0.1));
  CHECK(first.number_attribute("expected", "/estimate/chi_squared") ==
        Approx(plain.number_attribute("expected", "/estimate/chi_squared")).epsilon(0.15));
}

TEST_CASE("a dry run foretells more time for more simulations", "[twins]") {
  const Sandbox box;
  write_healpix_footprint(box / "mask.fits", 16, off_equator);
  const std::string input = twin_job + "experiment.T.mask: mask.fits\n";
  box.result(input, "simulate.count=1 simulate.nside=64");
  const auto flops_with = [&](const std::string& keys) {
    box.write("in.yaml", input + "transfer: " + planck_transfer.string() + "\nmaps: {data: in_0.fits, " + keys + "}");
    Settings settings(box / "in.yaml", {});
    Reporter reporter;
    Inputs inputs = read_inputs(settings, box / "in.h5", {}, reporter);
    set_up_bands(settings, inputs, reporter);
    return map_flops(*inputs.maps, inputs.bands);
  };
  CHECK(flops_with("simulations: 2000") == Approx(2 * flops_with("simulations: 1000")).epsilon(0.05));
  CHECK(flops_with("filter: optimal") > 5 * flops_with("filter: fill"));
  CHECK_THAT(box.run(input, "maps.data=in_0.fits --dry-run").out, Contains("measuring the maps will take about"));
  CHECK_THAT(box.run(input, "simulate.count=2 simulate.nside=64 --dry-run").out,
             Contains("writing the skies will take"));
}

TEST_CASE("a run adds rounds until the noise is low enough, and ends where that count would have", "[twins]") {
  const bool has_bands = GENERATE(false, true);
  const Sandbox box;
  write_healpix_footprint(box / "mask.fits", 16, [](double z) { return std::cos(9 * z) > -0.3 ? 1 : 0; });
  const std::string input =
      "experiment.T.mask: mask.fits\n" +
      (has_bands ? "lmax: 32\nprimordial.kmax: 0.03\nlate.modes: 35\ncarrier: auto\ndefault_band.primordial_modes: 56\n"
                   "shapes: [{name: feature, omega: [0, 800], phase: 1, tilt: false}]"
                 : twin_job);
  box.result(input, "simulate.count=1 simulate.nside=16");
  const std::string data = "maps.data=in_0.fits ";
  const Hdf5Reader grown = box.result(input, data + "maps.store=kept");
  CHECK_THAT(box.read("stdout"), Contains("16 simulations leave a noise of"));
  CHECK_FALSE(box.has("in.h5.bands"));
  std::filesystem::rename(box / "in.h5", box / "grown.h5");
  const std::vector<double> sigma = grown.numbers("/estimate/sigma");
  for (Index s = 0; s < 2; ++s) CHECK(grown.numbers("/estimate/simulation_noise")[s] <= 0.137 * sigma[s]);
  const auto count = std::lround(grown.number_attribute("simulations", "/estimate"));
  CHECK(count > 16);
  CHECK(rms_shift(box.result(input, data + fmt::format("maps.simulations={}", count)), grown, sigma) < 0.01);
  CHECK(rms_shift(box.result(input, data + "maps.store=kept"), grown, sigma) < 1e-4);
  CHECK_THAT(box.read("stdout"), !Contains("observing"));
  CHECK(rms_shift(box.result(input, data, on_ranks(2)), grown, sigma) < 1e-3);
  CHECK_FALSE(box.has("in.h5.skies"));
  CHECK_THAT(box.result(input, "reuse=grown.h5").numbers("/estimate/sigma"), matchers::Approx(sigma).epsilon(1e-3));
}

}  // namespace modal::testing
