// Whole runs with maps of foregrounds.

#include <cmath>

#include "support/skies.hpp"

namespace modal::testing {
namespace {

const std::string foreground_job = small_sky(32, 20) + "primordial.kmax: 0.03\nshapes: [local, equilateral]\n";

/// Writes in_0.fits, a sky with a large local fNL, and dust.fits, which is the same map times `scale`.
void write_skewed_skies(const Sandbox& box, const std::string& input, double scale) {
  box.result(input, "simulate.count=1 simulate.nside=32 'simulate.fnl=[20000, 0]'");
  SkyMaps maps = MapFile(box / "in_0.fits", {}).maps({{temperature}}, 2.7255, {32});
  for (double& value : maps[0]) value *= scale;
  write_map(box / "dust.fits", maps, 2.7255);
}

}  // namespace

TEST_CASE("a template's map takes itself out of the data, behind a mask too", "[template_maps]") {
  const Sandbox box;
  write_skewed_skies(box, foreground_job, 0.5);
  write_healpix_footprint(box / "mask.fits", 32, off_equator);
  const std::string input =
      foreground_job + "maps: {data: in_0.fits, simulations: 0}\n" + GENERATE("", "experiment.T.mask: mask.fits\n");
  const std::string entry = GENERATE("amplitude: 8", "error: free", "amplitude: 8, error: 0.1");
  const Hdf5Reader file =
      box.result(input + "templates: [{name: dust, map: dust.fits, " + entry + "}]", "", on_ranks(2));
  CHECK(file.array("/estimate/templates/amplitude")(0, 2) == Approx(8).epsilon(1e-4));
  for (Index s = 0; s < 2; ++s) {
    CHECK(std::abs(file.array("/estimate/fnl_with_templates")(0, s)) <
          1e-3 * std::abs(file.array("/estimate/fnl")(0, s)));
    CHECK(file.numbers("/estimate/sigma_with_templates")[s] >= 0.999 * file.numbers("/estimate/sigma")[s]);
  }
}

TEST_CASE("a template's map serves a forecast, a reused result, and a result that had none", "[template_maps]") {
  const Sandbox box;
  write_skewed_skies(box, foreground_job, 1);
  write_healpix_footprint(box / "mask.fits", 32, off_equator);
  const std::string input = foreground_job + "experiment.T.mask: mask.fits\n";
  const std::string data = "maps: {data: in_0.fits, simulations: 8}\n";
  const std::string dust = "templates: [{name: dust, map: dust.fits}]\n";
  const Hdf5Reader whole = box.result(input + data + dust);
  const std::vector<double> biases = whole.array("/forecast/templates/bias").values();
  const std::vector<double> cleaned = whole.array("/estimate/fnl_with_templates").values();
  const std::vector<double> raw = whole.array("/estimate/fnl").values();
  std::filesystem::rename(box / "in.h5", box / "whole.h5");
  // The data's linear term is all that is left, and the simulations and the probes are those of a run without dust.
  CHECK_THAT(box.result(input + data).array("/estimate/fnl").values(), matchers::Approx(raw).epsilon(1e-5));
  std::filesystem::rename(box / "in.h5", box / "plain.h5");

  const Hdf5Reader forecast = box.result(input + dust);
  CHECK_THAT(forecast.array("/forecast/templates/bias").values(), matchers::Approx(biases).epsilon(1e-4));
  CHECK_FALSE(forecast.has("/estimate"));
  const auto reused = [&](const std::string& keys) {
    return box.result("shapes: [local, equilateral]\n" + keys).array("/estimate/fnl_with_templates").values();
  };
  const auto same = matchers::Approx(cleaned).margin(1e-4 * std::abs(raw[0]));
  CHECK_THAT(reused("reuse: plain.h5\n" + dust), same);
  std::filesystem::remove(box / "dust.fits");
  for (const std::string& keys : {std::string(), dust}) CHECK_THAT(reused("reuse: whole.h5\n" + keys), same);
  CHECK_THAT(box.run("reuse: whole.h5\ntemplates: [dust]\n" + data).err,
             Contains("the template dust: must be measured anew"));
}

TEST_CASE("a measurement's sigma grows with a prior on a template as the forecast's does", "[template_maps]") {
  const Sandbox box;
  write_skewed_skies(box, foreground_job, 1);
  write_healpix_footprint(box / "mask.fits", 32, off_equator);
  const auto [keys, tolerance] = GENERATE(table<std::string, double>(
      {{"", 0.005}, {"maps.simulations: 200\n", 0.05}, {"experiment.T.mask: mask.fits\n", 0.05}}));
  // The template is much like the local shape on the Sachs-Wolfe plateau.
  const std::string input =
      foreground_job + keys + "maps.data: in_0.fits\ntemplates: [{name: a, formula: 1 / (l1 * l2)^2, error: ";
  const double alone = box.result(input + "0}]").numbers("/forecast/templates/sigma")[0];
  const Hdf5Reader file = box.result(input + fmt::format("{}}}]", 1.5 * alone));
  const auto growth = [&](const std::string& group) {
    return file.numbers(group + "/sigma_with_templates")[0] / file.numbers(group + "/sigma")[0];
  };
  CHECK(growth("/forecast") > 1.5);
  CHECK(growth("/estimate") == Approx(growth("/forecast")).epsilon(tolerance));
}

TEST_CASE("a built-in template that is listed too counts once in the joint fit", "[template_maps]") {
  const Sandbox box;
  write_skewed_skies(box, foreground_job, 1);
  const std::string input = foreground_job + "maps.data: in_0.fits\n";
  const Array expected = box.result(input).array("/estimate/templates/joint/amplitude");
  const Hdf5Reader file = box.result(input + "templates: [{name: point_sources, amplitude: 0}, lensing]");
  const double unit = 1e-29 * std::pow(2.7255e6, 3);
  CHECK_THAT(file.array("/estimate/templates/joint/amplitude").values(),
             matchers::Approx(std::vector{expected(0, 0), expected(0, 1), unit * expected(0, 1), expected(0, 0)})
                 .epsilon(1e-6));
  CHECK(file.array("/estimate/fnl_with_templates")(0, 0) ==
        Approx(file.array("/estimate/fnl")(0, 0) - file.numbers("/estimate/lensing_bias")[0]).epsilon(1e-9));
  CHECK(file.numbers("/estimate/lensing_bias_with_templates")[0] == 0);
}

TEST_CASE("a template's map in other units is refused, whatever the data's are", "[template_maps]") {
  const Sandbox box;
  const auto [unit, cause] = GENERATE(table<std::string, std::string>(
      {{"MJy/sr", "is in 'MJy/sr'"}, {"K_RJ", "is in 'K_RJ'"}, {"y", "is in 'y'"}, {"", "does not state its units"}}));
  const Pixels values(Geometry{32}.pixels(), 1);
  write_fits_table(box / "dust.fits", {{"I", unit, &values}}, 1,
                   {{"PIXTYPE", "HEALPIX"}, {"ORDERING", "RING"}, {"NSIDE", "32"}});
  CHECK_THAT(box.run(foreground_job + "maps.units: muK\ntemplates: [{name: dust, map: dust.fits}]").err,
             Contains("the template dust: ") && Contains(cause));
}

}  // namespace modal::testing
