// Whole runs that write skies and measure them.

#include "numerics/linear_algebra.hpp"
#include "support/skies.hpp"

namespace modal::testing {
namespace {

const std::string map_job = small_sky(32, 35) + "primordial.kmax: 0.03\nshapes: [local, equilateral]\n";

/// The largest difference between two results' estimates of fNL, in units of the forecast's sigma.
double shift_in_sigma(const Hdf5Reader& a, const Hdf5Reader& b) {
  const std::vector<double> sigma = a.numbers("/forecast/sigma");
  const Array first = a.array("/estimate/fnl");
  const Array second = b.array("/estimate/fnl");
  REQUIRE(first.shape() == second.shape());
  double worst = 0;
  for (Index n = 0; n < first.size(); ++n)
    worst = worse(worst, std::abs(first.data()[n] - second.data()[n]) / sigma[n % length(sigma)]);
  return worst;
}

}  // namespace

TEST_CASE("an injected fNL comes back from the full sky", "[maps]") {
  const auto [fields, shape, fnl] =
      GENERATE(table<std::string, Index, double>({{"T", 0, 300}, {"TE", 1, 1000}, {"E", 0, 300}}));
  const Sandbox box;
  const std::string input = map_job + "fields: " + fields;
  write_opposite_skies(box, input, 6, {shape == 0 ? fnl : 0, shape == 1 ? fnl : 0});
  const Hdf5Reader file = box.result(input, opposite_skies + "maps.simulations=24");
  CHECK(recovered_fnl(file, shape) == Approx(fnl).epsilon(0.15));
  CHECK_THAT(file.numbers("/estimate/sigma"), matchers::Approx(file.numbers("/forecast/sigma")).epsilon(0.2));
}

TEST_CASE("an injected fNL comes back from behind a footprint, with either filter", "[maps]") {
  const auto [is_car, filter, fields] = GENERATE(table<bool, std::string, std::string>(
      {{false, "fill", "T"}, {false, "optimal", "TE"}, {true, "fill", "TE"}, {true, "optimal", "T"}}));
  CAPTURE(is_car, filter);
  const Sandbox box;
  for (const auto& [name, of_z] :
       {std::pair("mask.fits", &off_equator), std::pair(
                                                  "hits.fits", +[](double z) { return 2 + z; })}) {
    is_car ? write_car_footprint(box / name, of_z) : write_healpix_footprint(box / name, 32, of_z);
  }
  std::string input =
      map_job + "fields: " + fields + "\nexperiment.T: {mask: mask.fits, hits: hits.fits, noise: 900}\n";
  if (fields == "TE") input += "experiment.E: {mask: mask.fits, hits: hits.fits, noise: 9}\n";
  write_opposite_skies(box, input, 4, {300, 0});
  const Hdf5Reader file = box.result(input, opposite_skies + "maps.simulations=20 maps.filter=" + filter);
  CHECK(recovered_fnl(file, 0) == Approx(300).epsilon(0.2));
  CHECK(file.numbers("/estimate/sigma")[0] == Approx(file.numbers("/forecast/sigma")[0]).epsilon(0.3));
  CHECK(file.numbers("/estimate/response")[0] == Approx(file.number_attribute("fsky", "/sky")).epsilon(0.25));
}

TEST_CASE("the monopole, a dipole and a bad pixel leave the estimate as it is", "[maps]") {
  const Sandbox box;
  box.result(map_job, "simulate.count=1");
  const Hdf5Reader clean = box.result(map_job, "maps.data=in_0.fits");
  Pixels map = MapFile(box / "in_0.fits", {}).pixels(0);
  for (const Ring& ring : rings_of({32})) {
    for (Index n = ring.pixels.begin; n < ring.pixels.end; ++n) map[n] += 2e4 + 3e3 * ring.cosine;
  }
  map[5000] = NAN;
  write_fits_table(box / "raw.fits", {{"T", "uK", &map}}, 1, {{"ORDERING", "RING"}, {"NSIDE", "32"}});
  CHECK(shift_in_sigma(box.result(map_job, "maps.data=raw.fits"), clean) < 0.02);
  CHECK_THAT(box.read("stderr"), Contains("1 pixels of I are NaN"));
}

TEST_CASE("a map with the other sign of U is refused, and is right once the convention is given", "[maps]") {
  const Sandbox box;
  const std::string input = map_job + "fields: TE";
  box.result(input, "simulate.count=1");
  const Hdf5Reader clean = box.result(input, "maps.data=in_0.fits");
  const MapFile file(box / "in_0.fits", {});
  const std::array stokes{file.pixels(0), file.pixels(1), file.pixels(2)};
  write_fits_table(box / "iau.fits", {{"I", "uK", &stokes[0]}, {"Q", "uK", &stokes[1]}, {"U", "uK", &stokes[2], -1}}, 1,
                   {{"ORDERING", "RING"}, {"NSIDE", "32"}});
  CHECK_THAT(box.run(input, "maps.data=iau.fits").err, Contains("the other sign of U"));
  CHECK(shift_in_sigma(box.result(input, "maps.data=iau.fits maps.polarisation=IAU"), clean) < 1e-3);
}

TEST_CASE("a file of multipoles is measured as its map is, behind a mask too", "[maps]") {
  const Sandbox box;
  write_healpix_footprint(box / "mask.fits", 32, off_equator);
  // A sky with nothing but a_l0 is a sum of Legendre polynomials.
  std::vector<double> numbers, real;
  Pixels map(pixel_count(32));
  for (int l = 2; l <= 32; ++l) {
    const double amplitude = 100 * std::sin(l * l) / std::sqrt(l);
    for (int m = 0; m <= l; ++m) {
      numbers.push_back(l * l + l + m + 1);
      real.push_back(m == 0 ? amplitude : 0);
    }
    for (const Ring& ring : rings_of({32})) {
      const double value = amplitude * std::sph_legendre(l, 0, std::acos(ring.cosine));
      for (Index n = ring.pixels.begin; n < ring.pixels.end; ++n) map[n] += value;
    }
  }
  const std::vector<double> imaginary(real.size());
  write_fits_table(box / "alm.fits", {{"index", "", &numbers}, {"real", "uK", &real}, {"imag", "uK", &imaginary}}, 1,
                   {});
  write_fits_table(box / "map.fits", {{"T", "uK", &map}}, 1, {{"ORDERING", "RING"}, {"NSIDE", "32"}});
  const std::string input =
      map_job + "maps: {pixel_window: false, simulations: 0}\n" + GENERATE("", "experiment.T.mask: mask.fits");
  const Hdf5Reader of_map = box.result(input, "maps.data=map.fits");
  CHECK(std::abs(of_map.array("/estimate/fnl")(0, 0)) > 0.1 * of_map.numbers("/forecast/sigma")[0]);
  CHECK(shift_in_sigma(box.result(input, "maps.data=alm.fits"), of_map) < 0.01);
}

TEST_CASE("a kept store, a stored result and two ranks all give the same estimate", "[maps]") {
  const Sandbox box;
  write_healpix_footprint(box / "mask.fits", 32, off_equator);
  const std::string input = map_job + "experiment.T.mask: mask.fits\n";
  box.result(input, "simulate.count=5");
  const std::string maps = "maps.data=in_0.fits maps.simulations=8 ";
  const Hdf5Reader first = box.result(input, maps + "maps.store=kept");
  std::filesystem::rename(box / "in.h5", box / "first.h5");
  CHECK(shift_in_sigma(box.result(input, maps + "maps.store=kept"), first) < 1e-4);
  CHECK_THAT(box.read("stdout"),
             Contains("resuming with 8 of 8") && Contains("sums are those in") && !Contains("draws"));
  // Without its calibration, a store still spares the simulations' sums.
  for (const auto& entry : std::filesystem::directory_iterator(box / "kept")) {
    if (entry.path().extension() == ".calibration") std::filesystem::remove(entry);
  }
  CHECK(shift_in_sigma(box.result(input, maps + "maps.store=kept"), first) < 1e-3);
  CHECK_THAT(box.read("stdout"), Contains("sums are those in") && Contains("shared draws"));
  CHECK(shift_in_sigma(box.result("reuse: first.h5\nshapes: [local, equilateral]"), first) < 1e-6);
  CHECK(shift_in_sigma(box.result(input, maps, on_ranks(2)), first) < 1e-3);
  CHECK_FALSE(box.has("in.h5.skies"));

  // The user's own simulations give another linear term, and so another estimate.
  const Hdf5Reader own = box.result(input, "maps.data=in_0.fits 'maps.simulations=in_[1-4].fits'");
  CHECK(own.shape("/estimate/simulations/fnl") == std::vector<Index>{4, 2});
  CHECK(shift_in_sigma(own, first) < 2);
}

TEST_CASE("an injected feature comes back from its band, behind a mask", "[maps]") {
  const Sandbox box;
  write_healpix_footprint(box / "mask.fits", 32, off_equator);
  const std::string input =
      "lmax: 32\nprimordial.kmax: 0.03\nlate.modes: 84\ncarrier: auto\ndefault_band.primordial_modes: 56\n"
      "experiment.T.mask: mask.fits\nshapes: [{name: feature, omega: [0, 400, 800], phase: 1, tilt: false}]";
  const double fnl = 2 * box.result(input).numbers("/forecast/sigma")[1];
  write_opposite_skies(box, input, 8, {0, fnl, 0});
  const Hdf5Reader file = box.result(input, opposite_skies + "maps.simulations=20");
  CHECK(file.has("/bands/1/beta"));
  CHECK(recovered_fnl(file, 1) == Approx(fnl).epsilon(0.25));
  CHECK(file.numbers("/estimate/peaks/0/global_sigma")[0] < file.numbers("/estimate/peaks/0/local_sigma")[0]);
}

}  // namespace modal::testing
