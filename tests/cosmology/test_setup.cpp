#include <fmt/format.h>

#include "cosmology/spectra.hpp"
#include "support/sachs_wolfe.hpp"

namespace modal::testing {

TEST_CASE("the projection of 1/k at last scattering is the Sachs-Wolfe spectrum", "[cosmology]") {
  const Sandbox box;
  SachsWolfe().write(box / "sw.h5");
  const std::string kernels = GENERATE("teams", "batches");
  const Hdf5Reader file =
      box.result("transfer: sw.h5\nproducts: [tables]\nradial: {points: [0, 13800]}\n" + small_sky(24, 4),
                 "primordial.kmax=0.05 parallel.kernels=" + kernels, on_ranks(kernels == "teams" ? 3 : 1));
  const Array projected = file.array("/tables/projected_basis");
  for (const int l : {2, 3, 11, 24}) {
    // (2 / pi) \int dk (kmax / k) (-j_l^2 / 5), and \int dx j_l^2 / x = 1 / (2 l (l + 1))
    CHECK(projected(0, 1, l) == Approx(-0.05 / (5 * pi * l * (l + 1))).epsilon(2e-3));
    CHECK(projected(0, 0, l) == Approx(0).margin(1e-20));
  }
}

TEST_CASE("a transfer file is checked against its own spectra and grid", "[cosmology]") {
  const Sandbox box;
  const std::string input = "transfer: sw.h5\n" + small_sky(24, 4);
  SachsWolfe().write(box / "sw.h5", 5.0 / 3);
  CHECK_THAT(box.run(input).err, Contains("error: sw.h5: C_l rebuilt from /transfer/T is 2.7"));
  SachsWolfe().write(box / "sw.h5", 1.03);
  CHECK_THAT(box.run(input).err, Contains("warning: sw.h5: C_l rebuilt"));
  SachsWolfe().write(box / "sw.h5", 1, 0.03);
  CHECK(box.result(input).number_attribute("kmax", "/sky") == Approx(0.03).epsilon(1e-3));
  CHECK_THAT(box.run(input, "primordial.kmax=0.05").err, Contains("primordial.kmax") && Contains("steps of /k"));
}

TEST_CASE("decorrelated fields have the stated variances and no correlation", "[cosmology]") {
  const Spectra spectra{{0, 0, 4, 4, 4}, {0, 0, 1, -3, 1}, {0, 0, 2, 5, 7}};
  const auto [mix, variance] = decorrelate(spectra, {{temperature, 2, 3}, {polarisation, 3, 4}});
  CHECK(mix(1, 0, 3) * 4 + mix(1, 1, 3) * -3 == 0);
  CHECK(variance(1, 3) == Approx(5 - 9.0 / 4));
  CHECK(variance(1, 4) == 7);
  CHECK(mix(1, 0, 4) == 0);
  CHECK(mix(1, 1, 2) == 0);
  CHECK(mix(0, 0, 4) == 0);
}

TEST_CASE("white noise and a beam equal their curves in every layout", "[cosmology]") {
  const Sandbox box;
  const std::string input = small_sky(60, 1) + "products: [tables]\n";
  const double arcminute = pi / 10800;
  const double noise = std::pow(3000 * arcminute, 2);
  const double kelvin = std::pow(2.7255e6, 2);
  const auto beam = [&](int l) { return std::exp(-l * (l + 1) * std::pow(200 * arcminute, 2) / (16 * std::log(2))); };
  std::string beams = "l,b_l\n";
  std::string both;
  std::string reordered = "N_ell;ell;B_ell\n";
  for (int l = 0; l <= 60; ++l) {
    beams += fmt::format("{},{}\n", l, beam(l));
    both += fmt::format("{} {} {}\n", l, beam(l), noise / kelvin);
    reordered += fmt::format("{};{};{}\n", noise, l, beam(l));
  }
  box.write("reordered.csv", reordered);
  box.write("beam.csv", beams);
  box.write("noise.txt", fmt::format("2 {0}\n100 {0}\n", noise));
  box.write("both.txt", both);
  const double signal = box.result(input).numbers("/tables/cl")[50];
  for (const char* keys :
       {"'experiment.T={noise: 3000, beam: 200}'", "'experiment.T={noise: noise.txt, beam: beam.csv}'",
        "experiment.T.noise=both.txt experiment.noise_units=dimensionless", "experiment.T.noise=reordered.csv"}) {
    CHECK(box.result(input, keys).numbers("/tables/cl")[50] / (signal + noise / kelvin / std::pow(beam(50), 2)) ==
          Approx(1).epsilon(1e-12));
  }
  CHECK_THAT(box.run(input, "experiment.T.noise=both.txt").err,
             Contains("both.txt") && Contains("experiment.T.noise.units"));
  CHECK_THAT(box.run(input, "experiment.T.noise=beam.csv").err, Contains("column 2 (b_l) is not noise"));
  CHECK_THAT(box.run(input, "experiment.T.beam=beam.csv experiment.T.noise=1 lmax=70").err,
             Contains("beam.csv: T is observed only from l = 2 to 60"));
}

TEST_CASE("a tabulated basis and a mode file give what their built-in twins do", "[cosmology]") {
  const Sandbox box;
  box.write("late.txt", "2 1 -1\n42 1 0\n82 1 1\n");
  box.write("primordial.txt", fmt::format("{} 1 -1\n0.1 1 1\n", Hdf5Reader(planck_transfer).numbers("/k")[0]));
  box.write("modes.txt", "n i j k\n0 0 0 0\n1 1 0 0\n2 0 1 1\n3 1 1 1\n");
  const Array expected =
      box.result(small_sky(82, 4), "late.special=false primordial.special=false primordial.kmax=0.1 method=direct")
          .array("/gamma");
  const Array found =
      box.result(small_sky(82, 4), "late.basis=late.txt late.modes=modes.txt primordial.basis=primordial.txt")
          .array("/gamma");
  CHECK(column_error(found, expected) < 1e-9);
  CHECK_THAT(box.run(small_sky(82, 5), "late.basis=late.txt").err, Contains("5 modes need 3 functions"));
}

}  // namespace modal::testing
