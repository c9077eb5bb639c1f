// The module modal_kokkos._core, which _core.pyi describes.

#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <cmath>
#include <memory>
#include <optional>

#include "core/backend.hpp"
#include "core/refuse.hpp"
#include "io/hdf5.hpp"
#include "keys/experiment.hpp"
#include "keys/shape_keys.hpp"
#include "parallel/placement.hpp"
#include "pipeline/pipeline.hpp"
#include "pipeline/stored_forecast.hpp"
#include "python/extension/callbacks.hpp"

namespace modal::detail {
namespace {

const std::string input_name = "the input";

nb::object to_numpy(const Array& array) {
  const std::vector<std::size_t> shape(array.shape().begin(), array.shape().end());
  static double none = 0;
  return nb::ndarray<nb::numpy, double>(array.empty() ? &none : const_cast<double*>(array.data()), shape.size(),
                                        shape.data())
      .cast(nb::rv_policy::copy);
}

nb::object to_numpy(const std::vector<double>& values) { return to_numpy(Array({length(values)}, values)); }

nb::list to_list(const Names& texts) {
  nb::list list;
  for (const std::string& text : texts) list.append(as_bytes(text));
  return list;
}

nb::dict to_dict(const Forecast& forecast, const ShapeList& shapes) {
  nb::dict all;
  all["names"] = to_list(forecast.names);
  all["parameters"] = shapes.parameters;
  all["sigma"] = all["sigma_forecast"] = to_numpy(forecast.sigma);
  all["sigma_optimal"] = to_numpy(forecast.sigma_optimal);
  all["sigma_lensed"] = to_numpy(forecast.sigma_lensed);
  all["sigma_marginalised"] = to_numpy(forecast.sigma_marginalised);
  all["lensing_bias"] = to_numpy(forecast.lensing_bias);
  all["fit_correlation"] = to_numpy(forecast.fit_correlation);
  all["late_share"] = to_numpy(forecast.late_share);
  std::vector<double> doubts = forecast.doubt_of_modes;
  for (std::size_t s = 0; s < doubts.size(); ++s) doubts[s] = std::fmax(doubts[s], forecast.doubt_of_radii[s]);
  all["doubt"] = to_numpy(doubts);
  all["fisher"] = to_numpy(forecast.fisher);
  all["correlation"] = to_numpy(forecast.correlation);
  all["template_names"] = to_list(forecast.template_names);
  const bool has_templates = !forecast.template_names.empty();
  if (has_templates) {
    all["template_bias"] = to_numpy(forecast.estimate ? forecast.estimate->template_bias : forecast.template_bias);
    all["sigma_with_templates"] =
        to_numpy(forecast.estimate ? forecast.estimate->sigma_with_templates : forecast.sigma_with_templates);
  }
  if (const std::optional<Estimate>& estimate = forecast.estimate) {
    if (has_templates) {
      all["fnl_with_templates"] = to_numpy(estimate->fnl_with_templates);
      all["lensing_bias_with_templates"] = to_numpy(estimate->lensing_bias_with_templates);
    }
    all["fnl"] = to_numpy(estimate->fnl);
    all["fnl_joint"] = to_numpy(estimate->fnl_joint);
    all["simulated_fnl"] = to_numpy(estimate->simulated_fnl);
    all["sigma"] = to_numpy(estimate->sigma);
    all["sigma_error"] = to_numpy(estimate->sigma_error);
    all["simulation_noise"] = to_numpy(estimate->simulation_noise);
    all["response"] = to_numpy(estimate->response);
    all["response_error"] = to_numpy(estimate->response_error);
    all["sigma_marginalised"] = to_numpy(estimate->sigma_joint);
    all["lensing_bias"] = to_numpy(estimate->lensing_bias);
    all["lensing_bias_joint"] = to_numpy(estimate->lensing_bias_joint);
  }
  return all;
}

MPI_Comm communicator_of(std::optional<int> handle) {
  if (!handle) return MPI_COMM_NULL;
  int running = 0;
  MPI_Initialized(&running);
  if (!running) {
    refuse(
        "comm: mpi4py has another MPI library than modal_kokkos; build both with the same one, by pip install . and "
        "not from the self-contained wheel");
  }
  return MPI_Comm_f2c(*handle);
}

GuestScope enter(MPI_Comm communicator = MPI_COMM_NULL, int team_size = 0) {
  return GuestScope([=] {
    // Collective, so a rank takes part even if it has started Kokkos before.
    if (communicator != MPI_COMM_NULL || !kokkos_is_running()) start_on_machine(communicator, team_size);
  });
}

Settings settings_of(const std::string& source, bool is_file, const std::vector<std::string>& overrides) {
  return is_file ? Settings(expand_home(source), overrides) : Settings::of_text(input_name, source, overrides);
}

std::string fields_of(const nb::bytes& input, bool is_file, const std::vector<std::string>& overrides) {
  Settings settings = settings_of(as_string(input), is_file, overrides);
  if (settings.has("reuse")) {
    const Path path = settings.input_file(settings["reuse"]);
    settings = Settings::of_text(path.string(),
                                 located(path.string(), [&] { return Hdf5Reader(path).text_attribute("input"); }), {});
  }
  std::string letters;
  for (const Field field : read_fields(settings["fields"])) letters += letter(field);
  return letters;
}

nb::bytes run(const nb::bytes& input, bool is_file, const std::vector<std::string>& overrides,
              const nb::bytes& default_output, Index functions, nb::handle listener, std::optional<int> handle) {
  const std::string source = as_string(input);
  std::string output = as_string(default_output);
  Call call(listener);
  call.run([&] {
    MPI_Comm ranks = communicator_of(handle);
    Communicator communicator(ranks);
    communicator.together([&] {
      Settings settings = settings_of(source, is_file, overrides);
      const int team_size = read_parallelism(settings).team_size;
      communicator.poll();
      const GuestScope scope = enter(ranks, team_size);
      output = expand_home(settings.settle("output", output).scalar()).string();
      Request request;
      request.shape_makers = call.shape_makers(functions);
      Reporter silent;
      run_pipeline(settings, request, communicator, communicator.is_root() ? call : silent);
    });
  });
  return as_bytes(output);
}

struct Stored {
  explicit Stored(const nb::bytes& path) {
    const Path file = as_string(path);
    const nb::gil_scoped_release released;
    const GuestScope scope = enter();
    forecaster = std::make_shared<StoredForecaster>(file);
  }

  nb::dict constrain(const std::string& yaml, Index functions, bool diagnostics, nb::handle listener) const {
    Call call(listener);
    ShapeList shapes;
    Forecast forecast;
    call.run([&] {
      const GuestScope scope = enter();
      Settings settings = Settings::of_text(input_name, yaml, {});
      const BandBases& bases = forecaster->bases();
      shapes = read_shapes(settings, bases.cosmology(), bases.kmax, call.shape_makers(functions), call);
      if (shapes.shapes.empty()) settings["shapes"].reject("is empty");
      forecast = forecaster->constrain(shapes, diagnostics, call);
    });
    return to_dict(forecast, shapes);
  }

  std::shared_ptr<StoredForecaster> forecaster;
};

const char* name_of_file(const std::string& key) {
  constexpr const char* names[] = {"", "table", "curve", "skies", "footprint"};
  return names[static_cast<int>(file_of(key))];
}

/// Returns the parameters of a built-in shape, and for each whether the user must give it.
std::map<std::string, bool> parameters_of(const std::string& name) {
  std::map<std::string, bool> parameters;
  for (const ShapeTemplate& one : shape_templates()) {
    if (one.name != lower_case(name)) continue;
    for (const auto& [parameter, fallback] : one.parameters) parameters[parameter] = !fallback;
  }
  return parameters;
}

void finish() {
  if (!kokkos_is_running()) return;
  const GuestScope scope = enter();
  stop_kokkos();
}

void translate(const std::exception_ptr& failure, void* input_error) {
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    PyErr_SetObject(static_cast<PyObject*>(input_error), as_bytes(error.what()).ptr());
  }
}

}  // namespace
}  // namespace modal::detail

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace modal::detail;
  // A result that is still in use when Python ends is no leak.
  nb::set_leak_warnings(false);
  PyObject* refusal = PyErr_NewException("modal_kokkos._core.Refusal", nullptr, nullptr);
  module.attr("Refusal") = nb::handle(refusal);
  nb::register_exception_translator(translate, refusal);
  module.def("run", run);
  module.def("file_of", name_of_file);
  module.def("fields_of", fields_of);
  module.def("parameters_of", parameters_of);
  module.def("release_threads", release_threads);
  module.def("finish", finish);
  nb::class_<Stored>(module, "Stored").def(nb::init<const nb::bytes&>()).def("constrain", &Stored::constrain);
}
