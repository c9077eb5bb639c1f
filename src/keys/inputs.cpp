#include "keys/inputs.hpp"

#include <dlfcn.h>

#include <limits>

#include "bands/planning.hpp"
#include "core/configuration.hpp"
#include "core/digest.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/check_tables.hpp"
#include "cosmology/check_transfer.hpp"
#include "keys/basis_keys.hpp"
#include "keys/experiment.hpp"
#include "keys/idle_keys.hpp"
#include "keys/instrument.hpp"
#include "keys/template_keys.hpp"
#include "readers/tables_file.hpp"
#include "readers/transfer_file.hpp"
#include "shapes/shape_values.hpp"
#include "stores/result_file.hpp"

namespace modal::detail {
namespace {

/// The default transfer file lies at a fixed place relative to this library, so an installation can be moved.
Path installed_transfer() {
  Dl_info library{};
  dladdr(reinterpret_cast<void*>(&installed_transfer), &library);
  const Path folder = std::filesystem::weakly_canonical(std::filesystem::absolute(library.dli_fname)).parent_path();
  return (folder / data_from_library / "planck2018.h5").lexically_normal();
}

void set_up_transfer(Settings& settings, Inputs& inputs, Reporter& reporter) {
  if (!unmeasured_maps(settings, {}).empty()) settings.observe_templates();
  inputs.maps = read_footprints(settings, inputs.arrays, reporter);
  Experiment& experiment = *(inputs.experiment = std::make_shared<Experiment>());
  experiment.fields = read_observed_fields(settings);
  BasisPlan& plan = inputs.plan.emplace(read_basis_keys(settings));
  const Path path = settings.input_file(settings.settle("transfer", installed_transfer().string()));
  const std::string& file = plan.transfer_file = path.string();
  Transfer& transfer = inputs.transfer.emplace(read_transfer(path, experiment.fields));
  check_transfer_units(transfer, file, reporter);
  experiment.cosmology = transfer.cosmology;
  read_total_spectra(settings, transfer, experiment, reporter);
  if (inputs.maps) settle_survey(settings, *inputs.maps, experiment, false, reporter);
  read_grid_keys(settings, experiment, transfer, plan, reporter);
  const double resolved = resolved_kmax(transfer, plan.default_radii(transfer.cosmology).back());
  check_normalisation(transfer, experiment.fields, resolved, file, reporter);
  settle_sign(transfer, file, reporter);
  check_multipole_gaps(transfer, experiment.fields, file, reporter);
  Digest files;
  for (const Path& source : settings.matrix_files()) files.add(read_bytes(source, std::numeric_limits<Index>::max()));
  inputs.setup_files = files.value();
}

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
  const auto modes_of = [&](const std::string& side, Index functions) {
    const auto order = static_cast<ModeOrder>(settings[side + ".order"].choice(order_names));
    return read_modes(settings, settings[side + ".modes"], order, functions);
  };
  if (settings.has("late.modes"))
    tables.late_modes = assign_fields(modes_of("late", late_functions), fields, late_functions);
  if (settings.has("primordial.modes"))
    tables.primordial_modes = modes_of("primordial", tables.projected_basis.extent(tables.projected_basis.rank() - 3));
  const auto integrator = static_cast<Integrator>(settings["radial.integrator"].choice(integrator_names));
  inputs.bands.front().tables->problem = gamma_problem(tables, lmin, lmax, integrator);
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
  inputs.templates = std::move(stored.templates);
  if (!unmeasured_maps(settings, inputs.templates).empty()) settings.observe_templates();
  settings.adopt(stored.input, stored.files, path);
  inputs.arrays = std::move(stored.arrays);
  inputs.maps = read_footprints(settings, inputs.arrays, reporter);
  if (settings.observes_skies() || has_footprint_keys(settings))
    read_missing_instruments(settings, *inputs.experiment, reporter);
  if (inputs.maps) settle_survey(settings, *inputs.maps, *inputs.experiment, true, reporter);
  if (!settings.has("maps.data")) take_stored_maps(settings, stored, inputs);
}

/// Takes the listed templates in place of the stored ones, and drops the stored beta of maps that are no longer those.
void replace_templates(std::vector<LateTemplate> listed, Inputs& inputs) {
  for (const LateTemplate& earlier : inputs.templates) {
    const auto is_it = [&](const LateTemplate& one) {
      return one.name == earlier.name && one.digest == earlier.digest;
    };
    if (!earlier.is_map() || std::any_of(listed.begin(), listed.end(), is_it)) continue;
    for (Band& band : inputs.bands) {
      band.template_betas.erase(earlier.name);
      band.measured_templates.erase(earlier.name);
    }
  }
  inputs.templates = std::move(listed);
}

}  // namespace

const Band& Inputs::widest_band() const {
  const auto reaches_kmax = [&](const Band& band) { return band.bases.kmax == bands.front().bases.kmax; };
  return *std::find_if(bands.rbegin(), bands.rend(), reaches_kmax);
}

Inputs read_inputs(Settings& settings, const Path& output, const ShapeMakers& makers, Reporter& reporter) {
  const Region region("read");
  Inputs inputs;
  if ((settings.has("reuse") || settings.has("tables")) && settings["bases"].choice({"given", "auto"}) == 1)
    settings["bases"].reject("auto cannot be used with reuse or tables, whose bases are fixed");
  if (settings.has("reuse")) {
    set_up_reuse(settings, inputs, reporter);
  } else if (settings.has("tables")) {
    set_up_tables(settings, inputs);
  } else {
    set_up_transfer(settings, inputs, reporter);
  }
  if (inputs.experiment) {
    Experiment& experiment = *inputs.experiment;
    experiment.fsky = settings["experiment.fsky"].number(1e-9, 1);
    const double kmax = inputs.plan ? inputs.plan->kmax : inputs.bands.front().bases.kmax;
    inputs.shapes = read_shapes(settings, experiment.cosmology, kmax, makers, reporter);
    // A few triangles show most of the shapes that the fit would refuse, before any time is spent.
    for (const Shape& shape : inputs.shapes.shapes)
      located(settings["shapes"].place, [&] { is_symmetric(shape, kmax); });
    inputs.slices = read_slices(settings, experiment.fields);
    const std::vector<Value> template_maps = unmeasured_maps(settings, inputs.templates);
    replace_templates(read_templates(settings, experiment, inputs.templates, makers, reporter), inputs);
    if (!settings.observes_skies()) inputs.maps.reset();
    if (inputs.maps) {
      read_template_maps(settings, template_maps, experiment, *inputs.maps, reporter);
      read_map_keys(settings, experiment, inputs.shapes, output, *inputs.maps, reporter);
      allow_for_pixel_window(*inputs.maps, experiment, inputs.is_stored, reporter);
    }
    inputs.files = settings.file_record();
  }
  for (const std::string& warning : settings.warnings()) reporter.warn(warning);
  if (!inputs.is_stored)
    warn_of_idle_keys(settings, inputs.experiment ? inputs.experiment->fields : std::vector<ObservedField>(), reporter);
  return inputs;
}

void set_up_bands(const Settings& settings, Inputs& inputs, Reporter& reporter) {
  if (inputs.plan) {
    inputs.bands.clear();
    for (BandBases& bases :
         plan_bands(*inputs.plan, inputs.experiment, inputs.transfer.value(), inputs.shapes.shapes, reporter))
      inputs.bands.push_back({std::move(bases)});
  }
  if (inputs.bands.size() == 1) return;
  for (const char* key : {"slices", "export.gamma", "products"}) {
    if (settings.is_changed(key))
      settings[key].reject("needs one pair of bases, but there are several bands; give carrier one frequency");
  }
  if (inputs.shapes.shapes.empty()) settings["shapes"].reject("is empty, and bands serve only shapes");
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
  // The maps have a say in the weights, through their pixels and their depth.
  for (Index field = 0; inputs.experiment && field < 2; ++field) {
    const Instrument& instrument = inputs.experiment->instruments[field];
    if (!instrument.window.empty() || inputs.experiment->shallow_limits[field] > 0)
      digest.add(instrument.window).add(instrument.noise);
  }
  if (inputs.experiment) return digest.value();
  const Tables& tables = inputs.bands.front().tables->tables;
  for (const Array* array : {&tables.cl, &tables.late_basis, &tables.projected_basis}) digest.add(*array);
  return digest.add(tables.r).add(tables.late_modes).add(tables.primordial_modes).value();
}

}  // namespace modal::detail
