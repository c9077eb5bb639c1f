#include "stores/result_file.hpp"

#include <limits>

#include "core/blas.hpp"
#include "core/configuration.hpp"
#include "core/machine.hpp"
#include "core/processors.hpp"
#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "readers/names.hpp"
#include "readers/tables_file.hpp"
#include "readers/transfer_file.hpp"
#include "stores/result_groups.hpp"

namespace modal::detail {
namespace {

constexpr int result_version = 1;

void write_projection(Hdf5Writer& file, const Projection& projection) {
  if (!projection.gamma_prime.empty()) file.write("/gamma_prime", projection.gamma_prime);
  if (!projection.gram.empty()) file.write("/gram", projection.gram);
  if (!projection.gamma.empty()) file.write("/gamma", projection.gamma);
  if (projection.rank > 0) file.integer_attribute("/", "rank", projection.rank);
  if (projection.method != Method::automatic)
    file.attribute("/", "method", method_names[static_cast<int>(projection.method)]);
  if (projection.error_estimate) file.attribute("/", "error_estimate", *projection.error_estimate);
}

void write_bands(Hdf5Writer& file, const std::vector<Band>& bands, bool with_tables) {
  const Band& first = bands.front();
  file.write("/late_modes", first.summary ? std::vector<Mode>() : first.tables->tables.late_modes);
  file.write("/primordial_modes", first.summary ? std::vector<Mode>() : first.tables->tables.primordial_modes);
  for (Index n = 0; first.summary && n < length(bands); ++n) write_band_group(file, n, bands[n]);
  if (first.summary) return;
  write_projection(file, first.matrices.projection);
  if (with_tables) write_tables(file, "/tables", first.tables->tables);
  if (first.bases.experiment) write_sky_group(file, first.bases);
  write_template_maps(file, "", first);
}

Band read_only_band(const Hdf5Reader& file, const StoredResult& stored) {
  if (!file.has("/gamma_prime") || !file.has("/gram"))
    refuse("lacks /gamma_prime or /gram: a result can be reused if both were among its products");
  Band band{read_bases(file, "", stored.experiment)};
  const Index late = length(band.bases.late_modes);
  Projection& projection = band.matrices.projection;
  projection.gamma_prime = read_finite(file, "/gamma_prime", {late, length(band.bases.primordial_modes)});
  projection.gram = read_finite(file, "/gram", {late, late});
  projection.method = static_cast<Method>(file.choice_attribute("method", "/", method_names));
  if (file.has_attribute("error_estimate")) projection.error_estimate = file.number_attribute("error_estimate");
  read_template_maps(file, "", band);
  if (stored.maps) band.measurement = read_measurement(file, length(stored.maps->files), band.bases);
  return band;
}

void write_forecast(Hdf5Writer& file, const FullForecast& full, const ShapeList& shapes,
                    const std::vector<Slice>& slices) {
  const Forecast& forecast = full.summary;
  file.write("/forecast/names", forecast.names);
  file.write("/forecast/families", shapes.families);
  file.write("/forecast/sigma", forecast.sigma);
  file.write("/forecast/sigma_lensed", forecast.sigma_lensed);
  file.write("/forecast/depth_gain", forecast.depth_gain);
  file.write("/forecast/sigma_optimal", forecast.sigma_optimal);
  file.write("/forecast/sigma_optimal_error", forecast.sigma_optimal_error);
  file.write("/forecast/sigma_marginalised", forecast.sigma_marginalised);
  file.write("/forecast/lensing_bias", forecast.lensing_bias);
  file.write("/forecast/fit_correlation", forecast.fit_correlation);
  file.write("/forecast/late_share", forecast.late_share);
  file.write("/forecast/doubt_of_modes", forecast.doubt_of_modes);
  file.write("/forecast/doubt_of_radii", forecast.doubt_of_radii);
  file.write("/forecast/sampling_error", full.sampling_error);
  file.write("/forecast/fisher", forecast.fisher);
  file.write("/forecast/correlation", forecast.correlation);
  file.write("/forecast/primordial_coefficients", forecast.primordial_coefficients);
  file.write("/forecast/late_coefficients", forecast.late_coefficients);
  if (full.pieces.front().band->summary) file.write("/forecast/carrier", full.carriers);
  file.write_integers("/forecast/convergence/modes", full.mode_counts);
  file.write("/forecast/convergence/sigma", full.sigma_by_modes);
  if (!forecast.template_names.empty()) {
    file.write("/forecast/sigma_with_templates", forecast.sigma_with_templates);
    file.write("/forecast/templates/names", forecast.template_names);
    file.write("/forecast/templates/bias", forecast.template_bias);
    file.write("/forecast/templates/late_share", forecast.template_share);
    file.write("/forecast/templates/sigma", forecast.template_sigma);
  }

  std::map<std::string, std::vector<double>> parameters;
  for (std::size_t s = 0; s < shapes.parameters.size(); ++s) {
    for (const auto& [name, value] : shapes.parameters[s]) {
      parameters.try_emplace(name, shapes.parameters.size(), std::numeric_limits<double>::quiet_NaN())
          .first->second[s] = value;
    }
  }
  for (const auto& [name, values] : parameters) file.write("/forecast/parameters/" + name, values);

  for (std::size_t n = 0; n < slices.size(); ++n) {
    const std::string group = fmt::format("/forecast/slices/{}", n);
    std::vector<Index> multipoles;
    for (const auto& l : slices[n].multipoles) multipoles.insert(multipoles.end(), l.begin(), l.end());
    file.write_integers(group + "/multipoles", multipoles, 3);
    file.write(group + "/bispectrum", full.slices[n]);
    file.attribute(group, "label", slices[n].label);
    file.attribute(group + "/bispectrum", "units", "muK^3, for fNL = 1");
  }
}

void write_provenance(Hdf5Writer& file, const Provenance& provenance) {
  file.attribute("/", "version", program_version);
  file.attribute("/", "input", provenance.input);
  file.attribute("/", "backend", backend_name());
  file.attribute("/", "kokkos_version", kokkos_version());
  file.attribute("/", "blas", blas_kernel());
  file.integer_attribute("/", "ranks", length(provenance.shares));
  file.integer_attribute("/", "threads", team_threads());
  file.attribute("/", "peak_memory_bytes", peak_memory_bytes());
  Names paths;
  Names digests;
  for (const auto& [path, digest] : provenance.files) {
    paths.push_back(path);
    digests.push_back(digest);
  }
  file.write("/files/paths", paths);
  file.write("/files/digests", digests);
  file.write("/shares", provenance.shares);
  file.write("/warnings", provenance.warnings);
  file.attribute("/timings", "total", provenance.seconds);
  for (const auto& [name, seconds] : timings()) file.attribute("/timings", name, seconds);
}

}  // namespace

void write_result(const Path& path, const ResultContents& contents) {
  replace_file(path, [&](const Path& partial) {
    Hdf5Writer file(partial);
    file.integer_attribute("/", "format_version", result_version);
    write_bands(file, contents.bands, contents.with_tables);
    if (contents.forecast) write_forecast(file, *contents.forecast, contents.shapes, contents.slices);
    if (const Band& first = contents.bands.front(); contents.maps) {
      write_estimate_group(file, *contents.maps, first.summary ? nullptr : &first.measurement.value(),
                           contents.forecast ? &contents.forecast->summary.estimate.value() : nullptr);
    }
    write_templates_group(file, contents.templates);
    write_kept_arrays(file, contents.arrays);
    write_provenance(file, contents.provenance);
    file.close();
  });
}

StoredResult read_result(const Path& path) {
  require_readable(path);
  return located(path.string(), [&] {
    const Hdf5Reader file(path);
    file.check_version(result_version);
    StoredResult stored;
    const bool has_bands = file.has("/bands/0");
    if (!has_bands && !file.has("/sky"))
      refuse("has no group /sky: only the result of a run on a transfer file can be reused");
    stored.experiment = std::make_shared<Experiment>(read_experiment(file, has_bands ? "/bands/0" : ""));
    if (file.has("/estimate")) stored.maps = read_map_summary(file);
    stored.bands = read_band_groups(file, stored.experiment);
    if (!has_bands) stored.bands.push_back(read_only_band(file, stored));
    stored.templates = read_templates_group(file, *stored.experiment, stored.bands);
    stored.input = file.text_attribute("input");
    if (file.has("/files")) {
      const Names paths = file.texts("/files/paths");
      const Names digests = file.texts("/files/digests");
      if (paths.size() != digests.size()) refuse("/files/paths and /files/digests differ in length");
      for (std::size_t n = 0; n < paths.size(); ++n) stored.files[paths[n]] = digests[n];
    }
    stored.arrays = read_kept_arrays(file);
    return stored;
  });
}

void export_raw(const Path& path, const Array& gamma) {
  replace_file(path, [&](const Path& partial) { write_bytes(partial, {bytes_of(gamma.data(), gamma.size())}); });
}

}  // namespace modal::detail
