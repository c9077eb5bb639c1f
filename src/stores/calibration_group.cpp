#include "stores/result_groups.hpp"

#include "core/refuse.hpp"
#include "readers/transfer_file.hpp"

namespace modal::detail {

void write_calibration(Hdf5Writer& file, const std::string& group, const Calibration& calibration) {
  if (calibration.fsky == 0) return;
  file.attribute(group, "fsky", calibration.fsky);
  file.attribute(group, "filter", calibration.is_optimal ? "optimal" : "fill");
  file.integer_attribute(group, "own_simulations", calibration.has_own_simulations);
  if (calibration.count() == 0) return;
  file.write(group + "/probes", calibration.probes);
  file.write(group + "/duals", calibration.duals);
  if (!calibration.passed.empty()) {
    file.write(group + "/passed", calibration.passed);
    file.write(group + "/response_errors", calibration.response_errors);
    file.write(group + "/transfer", calibration.transfer);
  }
  if (calibration.covariance.empty()) return;
  file.write(group + "/covariance", calibration.covariance);
  file.write(group + "/sigma_errors", calibration.sigma_errors);
}

Calibration read_calibration(const Hdf5Reader& file, const std::string& group, const BandBases& bases) {
  Calibration calibration;
  if (!file.has(group)) return calibration;
  calibration.fsky = file.number_attribute("fsky", group);
  if (!(calibration.fsky > 0)) refuse("the attribute fsky of {} is {}; it must be positive", group, calibration.fsky);
  calibration.is_optimal = file.choice_attribute("filter", group, {"fill", "optimal"}) == 1;
  calibration.has_own_simulations = file.number_attribute("own_simulations", group) != 0;
  if (!file.has(group + "/probes")) return calibration;
  const Index count = file.array(group + "/probes", 2).extent(0);
  const auto read = [&](const char* name, const std::vector<Index>& shape) {
    return read_finite(file, group + name, shape);
  };
  calibration.probes = read("/probes", {count, length(bases.late_modes)});
  calibration.duals = read("/duals", calibration.probes.shape());
  if (file.has(group + "/passed")) {
    calibration.passed = read("/passed", calibration.probes.shape());
    calibration.response_errors = read("/response_errors", {count}).values();
    calibration.transfer = read("/transfer", {length(bases.fields()), bases.multipoles().end});
  }
  if (file.has(group + "/covariance")) {
    calibration.covariance = read("/covariance", {count, count});
    calibration.sigma_errors = read("/sigma_errors", {count}).values();
  }
  return calibration;
}

Codec<Calibration> calibration_codec(const BandBases& bases) {
  constexpr int version = 1;
  const auto write = [](Hdf5Writer& file, const Calibration& value) { write_calibration(file, "/calibration", value); };
  return hdf5_codec<Calibration>("calibration", version, write, [&bases](const Hdf5Reader& file) {
    if (!file.has("/calibration")) refuse("has no group /calibration");
    return read_calibration(file, "/calibration", bases);
  });
}

}  // namespace modal::detail
