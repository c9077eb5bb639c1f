// What the library shares with a program that calls it.

#include <fftw3.h>
#include <hdf5.h>

#include <cstdlib>
#include <set>

#include "harmonics/fourier.hpp"
#include "support/program.hpp"

namespace modal::testing {

TEST_CASE("a host program keeps its handler of HDF5's errors, and its open file", "[host_state]") {
  const Sandbox box;
  box.result("lmax: 20\nlate.modes: 4\nprimordial.modes: 4");
  const QuietHdf5 restores_at_the_end;
  int errors = 0;
  H5Eset_auto2(
      H5E_DEFAULT, [](hid_t, void* count) { return ++*static_cast<int*>(count); }, &errors);
  const Hdf5Handle file(H5Fopen((box / "in.h5").c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  CHECK_FALSE(Hdf5Reader(box / "in.h5").has("/absent"));
  CHECK(errors == 0);
  CHECK(H5Oopen(file, "/absent", H5P_DEFAULT) < 0);
  CHECK(errors == 1);
}

TEST_CASE("a host program keeps FFTW's wisdom", "[host_state]") {
  const auto wisdom = [] {
    const std::unique_ptr<char, void (*)(void*)> text(fftwf_export_wisdom_to_string(), std::free);
    const std::vector<std::string_view> lines = split(text.get(), "\n");
    return std::set<std::string>(lines.begin(), lines.end());
  };
  std::vector<float> values(48);
  auto* data = reinterpret_cast<fftwf_complex*>(values.data());
  fftwf_destroy_plan(fftwf_plan_dft_1d(24, data, data, FFTW_FORWARD, FFTW_MEASURE));
  const std::set<std::string> before = wisdom();
  RingPair ring{};
  ring.points = 90;
  const HostFourier transforms({ring});
  CHECK(before.size() > 3);
  CHECK(wisdom() == before);
}

}  // namespace modal::testing
