#include <hdf5.h>

#include "support/sachs_wolfe.hpp"

namespace modal::testing {

TEST_CASE("sigma of the standard templates is within 2.5% of the published values", "[published]") {
  // Kalaja et al., CMB_fisher_bispectrum: lmax 2000, full sky, no noise, unlensed spectra.
  const auto [fields, published] = GENERATE(
      table<std::string, std::vector<double>>({{"[T]", {4.089, 57.00, 27.68}}, {"[T, E]", {2.083, 19.74, 9.542}}}));
  const Sandbox box;
  const Hdf5Reader file = box.result("spectra: unlensed\nshapes: [local, equilateral, orthogonal]\nfields: " + fields);
  CHECK_THAT(file.numbers("/forecast/sigma"), matchers::Approx(published).epsilon(0.025));
  CHECK_THAT(file.numbers("/forecast/sigma_optimal"), matchers::Approx(published).epsilon(0.006));
  CHECK(file.text_attribute("method") == "sampled");
  CHECK(box.read("stderr").empty());
}

TEST_CASE("the ideal estimator's sigma is the published one where the late basis falls short", "[published]") {
  const Sandbox box;
  const Hdf5Reader file = box.result("spectra: unlensed\nshapes: [local, equilateral, orthogonal]\nfields: E");
  CHECK_THAT(file.numbers("/forecast/sigma_optimal"),
             matchers::Approx(std::vector{3.526, 39.96, 18.01}).epsilon(0.006));
  CHECK(file.numbers("/forecast/sigma")[1] > 1.03 * 39.96);
  const double error = file.numbers("/forecast/sigma_optimal_error")[1] / 39.96;
  CHECK((error > 1e-4 && error < 6e-3));
}

TEST_CASE("on the published range of radii, sigma at lmax 500 is within 0.5% too", "[published]") {
  // Kalaja et al. end the radial integral at 14642 Mpc, which lowers sigma of the orthogonal shape by 3% here.
  std::string radii;
  for (int r = 42; r <= 14642; r += r < 13042 ? 100 : 10) radii += std::to_string(r) + "\n";
  const Sandbox box;
  box.write("radii.txt", radii);
  const Hdf5Reader file =
      box.result("lmax: 500\nspectra: unlensed\nshapes: [local, equilateral, orthogonal]\nradial.points: radii.txt");
  CHECK_THAT(file.numbers("/forecast/sigma"),
             matchers::Approx(std::vector<double>{16.72, 115.1, 86.03}).epsilon(0.005));
}

TEST_CASE("the local shape's error and lensing bias are those of CAMB's bispectrum code", "[published]") {
  const Sandbox box;
  // That code sets the correlation of T with the lensing potential to 0 above l = 300.
  std::filesystem::copy(planck_transfer, box / "cut.h5");
  std::vector<double> correlation = Hdf5Reader(planck_transfer).numbers("/cl/lensing/TP");
  std::fill(correlation.begin() + 301, correlation.end(), 0);
  {
    const Hdf5Handle transfer(H5Fopen((box / "cut.h5").c_str(), H5F_ACC_RDWR, H5P_DEFAULT));
    const Hdf5Handle dataset(H5Dopen2(transfer, "/cl/lensing/TP", H5P_DEFAULT));
    REQUIRE(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, correlation.data()) >= 0);
  }
  const Hdf5Reader file = box.result("lmax: 950\nshapes: [local]\ntransfer: cut.h5");
  CHECK(file.numbers("/forecast/sigma")[0] == Approx(8.653).epsilon(0.002));
  CHECK(file.numbers("/forecast/lensing_bias")[0] == Approx(3.70).epsilon(0.005));
}

TEST_CASE("the local shape has the Sachs-Wolfe bispectrum, sign included", "[forecasts]") {
  const Sandbox box;
  const SachsWolfe universe;
  universe.write(box / "sw.h5");
  // Nothing damps this transfer function, so the radii must resolve kmax everywhere.
  const Hdf5Reader file = box.result(
      "transfer: sw.h5\nradial.refine: 4\nshapes: [local]\nslices: [[l, l, l], [3, l, l + 1]]\n" + small_sky(24, 20));
  const auto closed_form = [&](Index l1, Index l2, Index l3) {
    return -6 *
           (universe.cl(l1) * universe.cl(l2) + universe.cl(l2) * universe.cl(l3) + universe.cl(l3) * universe.cl(l1));
  };
  for (const std::string slice : {"/forecast/slices/0", "/forecast/slices/1"}) {
    const std::vector<int> l = file.integers(slice + "/multipoles", 2);
    const Array b = file.array(slice + "/bispectrum");
    REQUIRE(b.size() >= 22);
    for (Index n = 0; n < b.size(); ++n) {
      CHECK(b(0, n) / std::pow(2.7255e6, 3) / closed_form(l[3 * n], l[3 * n + 1], l[3 * n + 2]) ==
            Approx(1).epsilon(0.03));
    }
  }
  double fisher = 0;
  for (int n = 0; n < 23 * 23 * 23; ++n) {
    const int l1 = 2 + n % 23, l2 = 2 + n / 23 % 23, l3 = 2 + n / (23 * 23);
    fisher += h_squared(l1, l2, l3) * std::pow(closed_form(l1, l2, l3), 2) /
              (6 * universe.cl(l1) * universe.cl(l2) * universe.cl(l3));
  }
  CHECK(file.numbers("/forecast/sigma")[0] * std::sqrt(fisher) == Approx(1).epsilon(0.02));
}

TEST_CASE("a stored result serves names, formulas, tables and callables alike", "[forecasts]") {
  const Sandbox box;
  const std::string input = small_sky(200, 35) + "shapes: [local, equilateral]\nexperiment.fsky: 0.25\n";
  const std::vector<double> sigma = box.result(input, "output=in.h5 export.gamma=raw").numbers("/forecast/sigma");
  std::filesystem::rename(box / "in.h5", box / "stored.h5");
  box.write("local.txt", "1e-5 1e-5 1e-5 1\n1e-5 1 1 66666.6666667\n1 1 1 1\n");
  const Hdf5Reader file = box.result(
      "reuse: stored.h5\nexperiment.fsky: 1\nshapes:\n- equilateral\n- {table: local.txt}\n"
      "- {formula: 'a * k1^2 / (k2 * k3)', a: {from: 1, to: 4, count: 3, spacing: log}}");
  CHECK_THAT(file.numbers("/forecast/sigma"),
             matchers::Approx(std::vector{sigma[1] / 2, sigma[0] / 2, sigma[0] / 2, sigma[0] / 4, sigma[0] / 8})
                 .epsilon(1e-6));
  CHECK_THAT(box.read("stderr"), Contains("not symmetric"));
  CHECK_THAT(box.read("stdout"), !Contains("done in"));

  const Shape mine{"mine",
                   [](double a, double b, double c) { return (a * a * a + b * b * b + c * c * c) / (3 * a * b * c); }};
  CHECK(forecast((box / "stored.h5").string(), {mine}).sigma[0] == Approx(sigma[0]).epsilon(1e-8));
  CHECK(box.run(input, "reuse=stored.h5").status == 0);
  CHECK_THAT(box.run(input, "reuse=stored.h5 lmax=150").err, Contains("lmax: stored.h5 was computed with 200"));
}

TEST_CASE("fields add information, and slices do not depend on the other field", "[forecasts]") {
  const Sandbox box;
  const auto run = [&](const std::string& fields, const std::string& sliced) {
    const Hdf5Reader file = box.result(small_sky(100, 35) + "shapes: [local]\nfields: " + fields +
                                       "\nslices: [{multipoles: [4, l, l], fields: " + sliced + "}]");
    return std::pair(file.numbers("/forecast/sigma")[0], file.array("/forecast/slices/0/bispectrum").values());
  };
  const auto [of_t, ttt] = run("[T]", "TTT");
  const auto [of_e, eee] = run("[E]", "EEE");
  const auto [of_both, eee_with_t] = run("[E, T]", "EEE");
  CHECK(of_both < std::min(of_t, of_e));
  CHECK(column_error(Array({length(eee), 1}, eee_with_t), Array({length(eee), 1}, eee)) < 1e-8);
}

TEST_CASE("poor convergence names the key to raise", "[forecasts]") {
  const Sandbox box;
  const std::string input = small_sky(300, 35) + "shapes: [local]\n";
  CHECK(box.run(input, "late.modes=120").err.empty());
  CHECK_THAT(box.run(input, "'shapes=[{name: feature, omega: 200}]'").err, Contains("raise primordial.modes"));
  CHECK_THAT(box.run(input, "late.modes=2").err, Contains("raise late.modes"));
  CHECK_THAT(box.run(input, "radial.refine=0.1").err, Contains("raise radial.refine"));
  CHECK_THAT(box.run(input, "primordial.kmax=0.025").err, Contains("raise primordial.kmax"));
}

TEST_CASE("with too few modes to halve, a shape is in doubt unless its fit is exact", "[forecasts]") {
  const Sandbox box;
  const std::string input = "lmax: 100\ncarrier: 150\nshapes: [{name: feature, omega: 150, tilt: amplitude}]";
  const double converged = box.result(input).numbers("/forecast/sigma_optimal")[0];
  const Hdf5Reader file = box.result(input, "primordial.modes=10");
  CHECK(file.numbers("/forecast/doubt_of_modes")[0] >
        std::abs(file.numbers("/forecast/sigma_optimal")[0] / converged - 1));
  CHECK_THAT(box.read("stdout"), Contains("<- not converged"));
  CHECK(box.run(small_sky(100, 20) + "shapes: [{name: constant, tilt: false}]", "late.modes=56").err.empty());
}

TEST_CASE("a shape that the basis cannot fit is marked, and the warning names carrier", "[forecasts]") {
  const Outcome outcome = Sandbox().run(small_sky(), "'shapes=[constant, {name: feature, omega: 1000}]'");
  CHECK_THAT(outcome.out, matchers::Matches("[^]*\nconstant[^\n<]*\nfeature[^\n]*<- not fitted[^]*"));
  CHECK_THAT(outcome.err, Contains("carrier: auto"));
}

}  // namespace modal::testing
