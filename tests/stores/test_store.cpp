#include <complex>

#include "stores/result_groups.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

const Path released_maps = Path(source_folder) / "tests/released/maps";

}  // namespace

TEST_CASE("a store returns what was put, and nothing that is damaged or cut short", "[stores]") {
  const Sandbox box;
  const Store<std::vector<double>> store{box / "kept/sums", raw_codec<double>()};
  const std::vector<double> values{1.5, -2, 1e-300};
  CHECK_FALSE(store.find(0xabc));
  store.put(0xabc, values);
  CHECK(store.get(0xabc) == values);

  const std::string name = "kept/sums/0000000000000abc.sky";
  const std::string bytes = box.read(name);
  for (std::size_t place = 0; place < bytes.size(); ++place) {
    std::string damaged = bytes;
    damaged[place] ^= 1;
    box.write(name, damaged);
    CHECK_FALSE(store.find(0xabc));
    box.write(name, bytes.substr(0, place));
    CHECK_FALSE(store.find(0xabc));
  }
  CHECK_THROWS_WITH(store.get(0xabc), Contains(name + " cannot be read"));
  store.remove({0xabc});
  CHECK_FALSE(box.has("kept/sums"));
}

TEST_CASE("released skies and sums are written again with the same names and bytes", "[stores]") {
  const Sandbox box;
  const Store<std::vector<std::complex<float>>> copy{box / "copy", raw_codec<std::complex<float>>()};
  Index files = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(released_maps)) {
    const Path& path = entry.path();
    if (path.extension() != ".sky") continue;
    copy.put(std::stoull(path.stem(), nullptr, 16), copy.codec.read(path));
    CHECK(box.read("copy" / path.filename()) == read_bytes(path, 1 << 20));
    ++files;
  }
  CHECK(files == 17);
}

TEST_CASE("a released band file and a released calibration are found", "[stores]") {
  const Hdf5Reader file(released_maps / "bands/25b60f9e9ceb4d38.band");
  const auto experiment = std::make_shared<Experiment>(read_experiment(file, "/bands/0"));
  const Store<Band> bands{released_maps / "bands", band_codec(experiment)};
  const BandBases bases = bands.get(0x25b60f9e9ceb4d38).bases;
  CHECK(bases.late_basis.values() == file.array("/bands/0/sky/late_basis").values());

  // That band has the multipoles and the number of late modes of the calibration.
  const Store<Calibration> calibrations{released_maps / "response_store", calibration_codec(bases)};
  const Calibration calibration = calibrations.get(0x1d2f3e9469bd65e9);
  CHECK(calibration.passed.values() ==
        Hdf5Reader(calibrations.path_of(0x1d2f3e9469bd65e9)).array("/calibration/passed").values());
  CHECK_FALSE(calibrations.find(1));
}

}  // namespace modal::testing
