#include <cmath>

#include <fmt/format.h>

#include "readers/transfer_file.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

const std::string local_forecast = small_sky(200, 35) + "shapes: [local]\n";

double forecast_value(const Sandbox& box, const std::string& keys, const char* name = "sigma") {
  return box.result(local_forecast + keys).numbers(std::string("/forecast/") + name)[0];
}

/// The Planck file up to l = 1000, with its transfer functions times `factor`, at the multipoles that are kept.
void write_edited_transfer(const Path& path, double factor, const std::function<bool(Index, int)>& is_kept,
                           const std::function<void(Transfer&)>& edit = {}) {
  Transfer transfer = read_transfer(planck_transfer, {{temperature, 2, 1000}, {polarisation, 2, 1000}});
  if (edit) edit(transfer);
  Hdf5Writer file(path);
  write_cosmology(file, "/", transfer.cosmology);
  write_spectra(file, "/cl/unlensed", transfer.unlensed);
  write_spectra(file, "/cl/lensed", transfer.lensed);
  write_potential_spectra(file, "/cl/lensing", transfer.with_potential);
  file.write("/k", transfer.k);
  for (const Field field : {temperature, polarisation}) {
    std::vector<Index> ell;
    std::vector<double> values;
    for (Index n = 0; n < length(transfer.ell); ++n) {
      if (!is_kept(n, transfer.ell[n])) continue;
      ell.push_back(transfer.ell[n]);
      for (Index m = 0; m < length(transfer.k); ++m) values.push_back(factor * transfer.delta[field](n, m));
    }
    file.write(std::string("/transfer/") + letter(field), Array({length(ell), length(transfer.k)}, values));
    if (field == temperature) file.write_integers("/ell", ell);
  }
  file.close();
}

}  // namespace

TEST_CASE("multipoles that a curve leaves out are not observed", "[slips]") {
  const Sandbox box;
  const auto level = [](double) { return 0.5; };
  box.write("all.dat", curve_text("", {level}));
  box.write("some.dat", curve_text("", {[](double l) { return l < 40 ? 0 : l > 180 ? 1e20 : 0.5; }}));
  box.write("rows.dat", "40 0.5\n180 0.5");
  const double expected = forecast_value(box, "experiment.T: {noise: all.dat, lmin: 40, lmax: 180}");
  CHECK_THAT(box.read("stdout"), Contains("T noise: all.dat, column 2, as Cl in muK2\nT: the signal is above") ||
                                     Contains("T noise: all.dat, column 2, as Cl in muK2\nT: noise overtakes"));
  for (const std::string name : {"some.dat", "rows.dat"}) {
    CHECK(forecast_value(box, "experiment.T.noise: " + name) == Approx(expected).epsilon(1e-9));
    CHECK_THAT(box.read("stderr"), Contains(name + ": T is observed only from l = 40 to 180"));
  }
}

TEST_CASE("a transfer file in other units is refused, with the unit as the cause", "[slips]") {
  const Sandbox box;
  const auto refusal_after = [&](const std::function<void(Transfer&)>& edit) {
    write_edited_transfer(
        box / "own.h5", 1, [](Index, int) { return true; }, edit);
    const Outcome outcome = box.run(local_forecast, "transfer=own.h5 --dry-run");
    return outcome.status == 2 ? outcome.err : "";
  };
  CHECK(refusal_after({}).empty());
  CHECK_THAT(refusal_after([](Transfer& own) { own.cosmology.t_cmb *= 1e6; }), Contains("T_cmb"));
  CHECK_THAT(refusal_after([](Transfer& own) { own.cosmology.r_star = 144.4; }), Contains("sound horizon"));
  CHECK_THAT(refusal_after([](Transfer& own) { own.cosmology.r_star *= 0.67; }), Contains("Mpc/h"));
  CHECK_THAT(refusal_after([](Transfer& own) {
               for (double& k : own.k) k /= 0.67;
             }),
             Contains("h/Mpc"));
}

TEST_CASE("a shape that ends at flat triangles takes the tilt of its amplitude", "[slips]") {
  const Sandbox box;
  const std::string shape = "{formula: 'sqrt(K * (K - 2*k1) * (K - 2*k2) * (K - 2*k3)) / K^2'";
  const std::string input = small_sky(64, 35) + "shapes: [" + shape;
  const std::vector<double> sigma =
      box.result(input + "}, " + shape + ", tilt: amplitude}]").numbers("/forecast/sigma");
  CHECK(sigma[0] == Approx(sigma[1]));
  CHECK_THAT(box.run(input + ", tilt: true}]").err, Contains("give the shape tilt: amplitude"));
}

TEST_CASE("a formula whose sigma depends on the kind of tilt draws a warning, until it has one", "[slips]") {
  const Sandbox box;
  const std::string input = small_sky(200, 35) + "shapes: [{formula: '1 / (K / max(k1, k2, k3) - 1.9)'";
  const double amplitude = box.result(input + ", tilt: amplitude}]").numbers("/forecast/sigma")[0];
  const double whole = box.result(input + ", tilt: true}]").numbers("/forecast/sigma")[0];
  CHECK_THAT(box.read("stderr"), !Contains("tilt"));
  CHECK_THAT(box.run(input + "}]").err,
             Contains(fmt::format("{:.0f}% higher with tilt: amplitude", 100 * (amplitude / whole - 1))));
}

TEST_CASE("channels combine by inverse variance", "[slips]") {
  const Sandbox box;
  const auto weight = [](double l, double level, double fwhm) {
    constexpr double arcmin = pi / 10800;
    return std::exp(-l * (l + 1) * std::pow(fwhm * arcmin, 2) / (8 * std::log(2))) / std::pow(level * arcmin, 2);
  };
  box.write("both.dat", curve_text("", {[&](double l) { return 1 / (weight(l, 2000, 90) + weight(l, 5000, 30)); }}));
  CHECK(forecast_value(box, "experiment.T: {noise: [2000, 5000], beam: [90, 30]}") ==
        Approx(forecast_value(box, "experiment.T.noise: both.dat")).epsilon(1e-6));
  CHECK_THAT(box.read("stdout"), Contains("T: noise overtakes the signal at l = "));
  CHECK_THAT(box.run("experiment.T: {noise: [1, 2, 3], beam: [4, 5]}").err, Contains("has 2 entries"));
  box.write("one.dat", curve_text("", {[&](double l) { return 1 / weight(l, 20, 30); }}));
  CHECK_THAT(box.run(local_forecast + "experiment.T: {noise: one.dat, beam: 30}").err, Contains("is deconvolved"));
}

TEST_CASE("a transfer file of the other sign gives the same lensing bias", "[slips]") {
  const Sandbox box;
  write_edited_transfer(box / "flipped.h5", -1, [](Index, int) { return true; });
  const std::string fields = GENERATE("fields: T\n", "fields: E\n", "fields: TE\n");
  const double expected = forecast_value(box, fields, "lensing_bias");
  CHECK_THAT(box.read("stderr"), !Contains("sign"));
  CHECK(forecast_value(box, fields + "transfer: flipped.h5", "lensing_bias") == Approx(expected).epsilon(1e-9));
  CHECK_THAT(box.read("stderr"), Contains("flipped.h5: /transfer/T starts as +j_l"));
}

TEST_CASE("multipoles that are too far apart are refused or warned of", "[slips]") {
  const Sandbox box;
  write_edited_transfer(box / "sixth.h5", 1, [](Index n, int l) { return l <= 200 || n % 6 == 0; });
  write_edited_transfer(box / "half.h5", 1, [](Index n, int l) { return l <= 200 || n % 2 == 0; });
  CHECK_THAT(box.run("lmax: 900\ntransfer: sixth.h5", "--dry-run").err, Contains("error: sixth.h5: /ell steps from"));
  CHECK_THAT(box.run("lmax: 900\ntransfer: half.h5", "--dry-run").err, Contains("warning: half.h5: /ell steps from"));
  CHECK(box.run("lmax: 190\ntransfer: sixth.h5", "--dry-run").err.empty());
}

TEST_CASE("reuse goes by the contents of files", "[slips]") {
  const Sandbox box;
  box.write("noise.dat", "2 1\n300 1\n");
  const double sigma = forecast_value(box, "experiment.T.noise: {file: noise.dat, units: muK2}");
  std::filesystem::rename(box / "in.h5", box / "first.h5");
  box.write("moved.dat", box.read("noise.dat"));
  box.write("noise.dat", "2 9\n300 9\n");
  CHECK(forecast_value(box, "reuse: first.h5\nexperiment.T.noise: {units: muK2, file: moved.dat}") == Approx(sigma));
  std::filesystem::rename(box / "in.h5", box / "second.h5");
  for (const std::string stored : {"first.h5", "second.h5"}) {
    CHECK_THAT(box.run("experiment.T.noise: {file: noise.dat, units: muK2}\nreuse: " + stored).err,
               Contains("noise.dat does not hold what"));
  }
}

TEST_CASE("no other kind of input is overwritten", "[slips]") {
  const Sandbox box;
  box.write("in.h5", read_bytes(planck_transfer, Index{1} << 30));
  box.write("tables.h5", random_tables(1, 12, 3, 4, 4));
  box.write("noise.dat", "2 1\n300 1\n");
  box.write("other.yaml", "late: {modes: 5}\n");
  for (const std::string name : {"in.h5", "tables.h5", "noise.dat", "other.yaml"}) {
    const std::string before = box.read(name);
    CHECK_THAT(box.run(small_sky(), name == "in.h5" ? "" : "output=" + name).err, Contains(name + " is a"));
    CHECK(box.run(small_sky(), "output=new.h5 export.gamma=" + name).status == 2);
    CHECK(box.read(name) == before);
  }
}

TEST_CASE("keys with no effect, and doubtful paths, draw a warning", "[slips]") {
  const Sandbox box;
  const std::pair<const char*, const char*> cases[] = {
      {"experiment.E.noise: 70", "in.yaml:1: experiment.E.noise has no effect while E is not among the fields"},
      {"experiment.T.beam: 5", "has no effect without experiment.T.noise"},
      {"spectra_format.scale: Dl", "has no effect unless spectra is a file"},
      {"experiment.noise_units: K2", "has no effect without a noise file"},
      {"method: direct\ntolerance: 1e-5", "tolerance has no effect"},
      {"radial.points: [9000, 9400, 9800]", "are they in Mpc?"}};
  for (const auto& [yaml, message] : cases) {
    CHECK_THAT(box.run(yaml, "--dry-run lmax=100").err, matchers::StartsWith("warning: ") && Contains(message));
  }
  std::filesystem::create_directory(box / "sub");
  for (const char* name : {"modes.txt", "sub/modes.txt"}) box.write(name, "0 0 0\n");
  box.write("sub/in.yaml", "lmax: 100");
  CHECK_THAT(box.shell("'" + program() + "' sub/in.yaml late.modes=modes.txt --dry-run").err,
             Contains("sub/modes.txt is taken"));
}

}  // namespace modal::testing
