#include "keys/inputs.hpp"

#include <limits>

#include "bands/planning.hpp"
#include "basis/modes.hpp"
#include "core/digest.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/check_tables.hpp"
#include "keys/idle_keys.hpp"
#include "keys/instrument.hpp"
#include "keys/read_setup.hpp"
#include "readers/tables_file.hpp"
#include "shapes/fit.hpp"
#include "stores/result_file.hpp"

namespace modal::detail {
namespace {

void set_up_tables(Settings& settings, Inputs& inputs) {
  settings.exclude(Scope::setup, "cannot be used with tables, which hold the bases, the radii and C_l already");
  settings.exclude(Scope::forecast, "cannot be used with tables: a forecast needs a transfer file");
  settings.exclude(Scope::maps, "cannot be used with tables: maps need a transfer file");
  const Index lmin = settings["lmin"].integer(0, limits::lmax);
  const Path path = settings.input_file(settings["tables"]);
  inputs.bands.emplace_back().tables = std::make_shared<BandTables>(BandTables{read_tables(path)});
  Tables& tables = inputs.bands.front().tables->tables;
  const Index lmax = settings.settle("lmax", std::to_string(highest_multipole(tables))).integer(0, limits::lmax);
  located(path.string(), [&] { check_tables(tables, lmin, lmax); });
  const Index fields = field_count(tables);
  const Index late_functions = tables.late_basis.extent(0) / fields;
  if (settings.has("late.modes")) {
    tables.late_modes = assign_fields(read_modes(settings, "late", late_functions), fields, late_functions);
  }
  if (settings.has("primordial.modes")) {
    tables.primordial_modes =
        read_modes(settings, "primordial", tables.projected_basis.extent(tables.projected_basis.rank() - 3));
  }
  const auto integrator = static_cast<Integrator>(settings["radial.integrator"].choice(integrator_names));
  inputs.bands.front().tables->problem = gamma_problem(tables, lmin, lmax, integrator);
}

void check_scan_keys(const Settings& settings, const Inputs& inputs) {
  for (const char* key : {"slices", "export.gamma", "products"}) {
    if (settings.is_changed(key))
      settings[key].reject("needs one pair of bases, but there are several bands; give carrier one frequency");
  }
  if (inputs.shapes.shapes.empty()) settings["shapes"].reject("is empty, and bands serve only shapes");
}

/// The stored beta has been divided by its own fsky.
void take_stored_maps(const Settings& settings, StoredResult& stored, Inputs& inputs) {
  inputs.stored_maps = std::move(stored.maps);
  const double fsky = inputs.experiment->fsky;
  if (inputs.stored_maps && std::abs(settings["experiment.fsky"].number() / fsky - 1) > 1e-6)
    settings["reuse"].reject(
        fmt::format("its maps were measured with fsky = {:.4g}, which only new maps.data can change", fsky));
}

/// Maps need the beams and the noise apart, and the oldest results hold only the total spectra.
void read_missing_instruments(Settings& settings, Experiment& experiment, Reporter& reporter) {
  for (ObservedField observed : experiment.fields) {
    Instrument& instrument = experiment.instruments[observed.field];
    if (!instrument.beam.empty()) continue;
    instrument =
        read_instrument(settings, observed, experiment.lensed.of(observed.field), experiment.cosmology.t_cmb, reporter);
  }
}

/// Each step needs the one before: the stored keys may name masks, and those settle the fsky that stored maps must
/// have.
void set_up_reuse(Settings& settings, Inputs& inputs, Reporter& reporter) {
  const Path path = settings.input_file(settings["reuse"]);
  StoredResult stored = read_result(path);
  inputs.experiment = stored.experiment;
  inputs.bands = std::move(stored.bands);
  inputs.is_stored = true;
  settings.adopt(stored.input, stored.files, path);
  inputs.arrays = std::move(stored.arrays);
  const Survey survey = read_footprints(settings, inputs.arrays, reporter);
  inputs.maps = survey.maps;
  if (!survey.depths.empty()) inputs.experiment->depths = survey.depths;
  if (!settings.has("maps.data")) take_stored_maps(settings, stored, inputs);
  if (inputs.maps || !survey.depths.empty()) read_missing_instruments(settings, *inputs.experiment, reporter);
}

}  // namespace

const Band& Inputs::widest_band() const {
  const auto reaches_kmax = [&](const Band& band) { return band.bases.kmax == bands.front().bases.kmax; };
  return *std::find_if(bands.rbegin(), bands.rend(), reaches_kmax);
}

Inputs read_inputs(Settings& settings, const Path& output, const ShapeMakers& makers, Reporter& reporter) {
  const Region region("read");
  Inputs inputs;
  if (settings.has("reuse")) {
    set_up_reuse(settings, inputs, reporter);
  } else if (settings.has("tables")) {
    set_up_tables(settings, inputs);
  } else {
    const Survey survey = read_footprints(settings, inputs.arrays, reporter);
    inputs.maps = survey.maps;
    read_setup(settings, inputs, reporter);
    inputs.experiment->depths = survey.depths;
    Digest files;
    for (const Path& file : settings.matrix_files()) files.add(read_bytes(file, std::numeric_limits<Index>::max()));
    inputs.setup_files = files.value();
  }
  if (inputs.experiment) {
    const BandBases& bases = inputs.widest_band().bases;
    inputs.experiment->fsky = settings["experiment.fsky"].number(1e-9, 1);
    inputs.shapes = read_shapes(settings, bases, makers, reporter);
    located(settings["shapes"].place, [&] { check_shapes(bases, inputs.shapes.shapes); });
    if (inputs.transfer && uses_carriers(settings)) {
      const std::vector<BandBases> planned =
          plan_bands(settings, bases, *inputs.transfer, inputs.shapes.shapes, reporter);
      inputs.bands.clear();
      for (const BandBases& band : planned) inputs.bands.push_back({band});
    }
    inputs.slices = read_slices(settings, inputs.experiment->fields);
    if (inputs.maps) read_map_keys(settings, *inputs.experiment, inputs.shapes, output, *inputs.maps, reporter);
    inputs.files = settings.file_record();
  }
  for (const std::string& warning : settings.warnings()) reporter.warn(warning);
  if (!inputs.is_stored)
    warn_of_idle_keys(settings, inputs.experiment ? inputs.experiment->fields : std::vector<ObservedField>(), reporter);
  if (inputs.bands.size() > 1) check_scan_keys(settings, inputs);
  return inputs;
}

std::uint64_t fingerprint(const Settings& settings, const Inputs& inputs) {
  std::uint64_t sources = inputs.setup_files;
  for (const Band& band : inputs.bands) {
    // The late functions tell stored bands from another result's, and the shapes have had a say in a lone carrier.
    const std::array choice{band.bases.carrier(), static_cast<double>(band.bases.primordial_modes.size())};
    if (inputs.is_stored && band.summary)
      sources = Digest().add(std::array{sources}).add(band.bases.late_basis).value();
    if (!inputs.is_stored && inputs.bands.size() == 1 && band.bases.carrier() > 0)
      sources = Digest().add(std::array{sources}).add(choice).value();
  }
  Digest digest;
  digest.add(std::array{settings.digest(), sources});
  if (inputs.experiment) return digest.value();
  const Tables& tables = inputs.bands.front().tables->tables;
  for (const Array* array : {&tables.cl, &tables.late_basis, &tables.projected_basis}) digest.add(*array);
  return digest.add(tables.r).add(tables.late_modes).add(tables.primordial_modes).value();
}

}  // namespace modal::detail
