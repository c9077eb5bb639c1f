#include "stores/result_groups.hpp"

#include "readers/transfer_file.hpp"

namespace modal::detail {
namespace {

void write_amplitudes(Hdf5Writer& file, const std::string& group, const std::string& name, const Estimate& estimate) {
  file.write(group + "/" + name, estimate.fnl);
  file.write(group + "/sigma", estimate.sigma);
  file.write(group + "/sigma_error", estimate.sigma_error);
  file.write(group + "/simulation_noise", estimate.simulation_noise);
  file.write(group + "/response", estimate.response);
  file.write(group + "/response_error", estimate.response_error);
  file.write(group + "/lensing_bias", estimate.lensing_bias);
  file.write(group + "/joint/" + name, estimate.fnl_joint);
  file.write(group + "/joint/sigma", estimate.sigma_joint);
  file.write(group + "/joint/lensing_bias", estimate.lensing_bias_joint);
  file.write(group + "/simulations/" + name, estimate.simulated_fnl);
}

/// With what follows from it without a model.
void write_beta(Hdf5Writer& file, const Measurement& measurement, const MapSummary& summary) {
  file.write("/estimate/beta", measurement.beta);
  write_calibration(file, "/estimate/calibration", measurement.calibration);
  file.write("/estimate/simulations/beta", measurement.simulated_beta);
  write_twin_samples(file, "/estimate/twins", measurement.twins);

  file.write("/estimate/chi_squared", summary.chi_squared);
  file.write("/estimate/simulations/chi_squared", summary.simulated_chi_squared);
  file.integer_attribute("/estimate/chi_squared", "degrees_of_freedom", summary.degrees_of_freedom);
  if (const std::optional<ExpectedChiSquared>& expected = summary.expected_chi_squared) {
    file.attribute("/estimate/chi_squared", "expected", expected->mean);
    file.attribute("/estimate/chi_squared", "scatter", expected->scatter);
    file.attribute("/estimate/chi_squared", "expected_error", expected->error_of_mean);
  }
  file.write("/estimate/coefficients", summary.coefficients);
}

}  // namespace

void write_estimate_group(Hdf5Writer& file, const MapSummary& summary, const Measurement* measurement,
                          const Estimate* estimate) {
  file.write("/estimate/files", summary.files);
  file.integer_attribute("/estimate", "simulations", summary.simulations);
  if (measurement) write_beta(file, *measurement, summary);
  if (!summary.template_names.empty()) {
    file.write("/estimate/templates/names", summary.template_names);
    write_amplitudes(file, "/estimate/templates", "amplitude", summary.templates);
  }
  if (!summary.filled_map.empty()) {
    file.write("/estimate/picture/map", summary.filled_map);
    file.write("/estimate/picture/mask", summary.mask);
  }
  if (estimate) write_amplitudes(file, "/estimate", "fnl", *estimate);
  if (estimate && !estimate->sigma_with_templates.empty()) {
    file.write("/estimate/template_bias", estimate->template_bias);
    file.write("/estimate/fnl_with_templates", estimate->fnl_with_templates);
    file.write("/estimate/sigma_with_templates", estimate->sigma_with_templates);
    file.write("/estimate/lensing_bias_with_templates", estimate->lensing_bias_with_templates);
  }
  for (std::size_t n = 0; n < summary.peaks.size(); ++n) {
    const Peak& peak = summary.peaks[n];
    const std::string group = fmt::format("/estimate/peaks/{}", n);
    file.write_integers(group + "/shape", peak.shape);
    file.write(group + "/local_sigma", peak.local_sigma);
    file.write(group + "/p_value", peak.p_value);
    file.write(group + "/global_sigma", peak.global_sigma);
    file.attribute(group, "family", peak.family);
  }
}

MapSummary read_map_summary(const Hdf5Reader& file) {
  MapSummary summary{file.texts("/estimate/files")};
  if (!file.has("/estimate/picture")) return summary;
  summary.filled_map = file.array("/estimate/picture/map", 2);
  summary.mask = file.array("/estimate/picture/mask", 2);
  return summary;
}

Measurement read_measurement(const Hdf5Reader& file, Index maps, const BandBases& bases) {
  const Index modes = length(bases.late_modes);
  const char* simulations = "/estimate/simulations/beta";
  return {read_finite(file, "/estimate/beta", {maps, modes}),
          read_finite(file, simulations, {file.array(simulations, 2).extent(0), modes}),
          read_calibration(file, "/estimate/calibration", bases), read_twin_samples(file, "/estimate/twins", bases)};
}

}  // namespace modal::detail
