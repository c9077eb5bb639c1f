#include "stores/result_groups.hpp"

#include "core/refuse.hpp"
#include "readers/transfer_file.hpp"
#include "shapes/summed_fit.hpp"

namespace modal::detail {
namespace {

constexpr int band_file_version = 1;

std::string group_of(Index number) { return fmt::format("/bands/{}", number); }

Band read_band_group(const Hdf5Reader& file, const std::string& group,
                     const std::shared_ptr<const Experiment>& experiment) {
  Band band;
  band.bases = read_bases(file, group, experiment);
  const Index late = length(band.bases.late_modes);
  const Index primordial = length(band.bases.primordial_modes);
  // The first axis may have any length.
  const auto rows = [&](const char* name, std::vector<Index> others) {
    const std::vector<Index> shape = file.shape(group + name);
    others.insert(others.begin(), shape.empty() ? 0 : shape.front());
    return read_finite(file, group + name, others);
  };
  band.template_betas[lensing_name] = read_finite(file, group + "/lensing_beta", {late, 1}).values();
  BandSummary& summary = band.summary.emplace();
  summary.gamma = read_finite(file, group + "/gamma", {late, primordial});
  summary.whitened = rows("/whitened_gamma_prime", {primordial});
  summary.forms = {rows("/forms/missed", {primordial, primordial}),
                   read_finite(file, group + "/forms/with_lensing", {primordial, 1}),
                   read_finite(file, group + "/forms/by_radii", {2, primordial, primordial})};
  if (file.has_attribute("sampled_error", group)) summary.sampled_error = file.number_attribute("sampled_error", group);
  if (file.has(group + "/waves")) {
    summary.waves.held = rows("/waves/held", {waves_of(band.bases).extent(1)});
    summary.waves.missed = read_finite(file, group + "/waves/missed", summary.waves.held.shape());
  }
  if (file.has(group + "/beta"))
    band.measurement = {rows("/beta", {late}), rows("/simulated_beta", {late}),
                        read_calibration(file, group + "/calibration", band.bases),
                        read_twin_samples(file, group + "/twins", band.bases)};
  read_template_maps(file, group, band);
  band.warnings = file.texts(group + "/warnings");
  return band;
}

}  // namespace

void write_band_group(Hdf5Writer& file, Index number, const Band& band) {
  const std::string group = group_of(number);
  const BandSummary& summary = band.summary.value();
  write_sky_group(file, band.bases, group);
  file.write(group + "/late_modes", band.bases.late_modes);
  file.write(group + "/primordial_modes", band.bases.primordial_modes);
  file.write(group + "/gamma", summary.gamma);
  file.write(group + "/whitened_gamma_prime", summary.whitened);
  file.attribute(group, "sampled_error", summary.sampled_error);
  file.write(group + "/lensing_beta", Array({summary.gamma.extent(0), 1}, band.template_betas.at(lensing_name)));
  file.write(group + "/forms/missed", summary.forms.missed);
  file.write(group + "/forms/with_lensing", summary.forms.with_lensing);
  file.write(group + "/forms/by_radii", summary.forms.by_radii);
  if (!summary.waves.held.shape().empty()) {
    file.write(group + "/waves/held", summary.waves.held);
    file.write(group + "/waves/missed", summary.waves.missed);
  }
  file.write(group + "/warnings", band.warnings);
  write_template_maps(file, group, band);
  if (!band.measurement) return;
  file.write(group + "/beta", band.measurement->beta);
  write_calibration(file, group + "/calibration", band.measurement->calibration);
  file.write(group + "/simulated_beta", band.measurement->simulated_beta);
  write_twin_samples(file, group + "/twins", band.measurement->twins);
}

std::vector<Band> read_band_groups(const Hdf5Reader& file, const std::shared_ptr<const Experiment>& experiment) {
  const auto skies = [](const Band& band) {
    const std::optional<Measurement>& own = band.measurement;
    if (!own) return std::array<Index, 4>();
    return std::array{own->beta.extent(0), own->simulated_beta.extent(0), own->twins.count(),
                      own->twins.count() > 0 ? own->twins.noise.extent(0) : 0};
  };
  std::vector<Band> bands;
  for (Index n = 0; file.has(group_of(n)); ++n) {
    bands.push_back(read_band_group(file, group_of(n), experiment));
    if (skies(bands.back()) != skies(bands.front())) refuse("{} differs from {} in its maps", group_of(n), group_of(0));
  }
  return bands;
}

Codec<Band> band_codec(const std::shared_ptr<const Experiment>& experiment) {
  return hdf5_codec<Band>(
      "band", band_file_version, [](Hdf5Writer& file, const Band& band) { write_band_group(file, 0, band); },
      [=](const Hdf5Reader& file) { return read_band_group(file, group_of(0), experiment); });
}

}  // namespace modal::detail
