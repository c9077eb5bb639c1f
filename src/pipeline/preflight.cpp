#include "pipeline/preflight.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/blas.hpp"
#include "core/configuration.hpp"
#include "core/machine.hpp"
#include "core/refuse.hpp"
#include "parallel/placement.hpp"
#include "pipeline/file_kind.hpp"
#include "pipeline/maps.hpp"
#include "projection/costs.hpp"

namespace modal::detail {
namespace {

namespace fs = std::filesystem;

double doubles(std::initializer_list<Index> extents) {
  return std::accumulate(extents.begin(), extents.end(), 8.0,
                         [](double bytes, Index n) { return bytes * static_cast<double>(n); });
}

double forecast_bytes(const Inputs& inputs) {
  const Index shapes = length(inputs.shapes.shapes);
  Index points = 0;
  for (const Slice& slice : inputs.slices) points += length(slice.multipoles);
  return doubles({shapes, 2 * shapes + inputs.size().late_modes + inputs.size().primordial_modes + points});
}

double result_bytes(const RunOptions& run, const Inputs& inputs) {
  const ProblemSize size = inputs.size();
  const Products& products = run.products;
  if (inputs.bands.size() > 1) {
    // Each band is on the disk twice at the end.
    const Index bands = 2 * length(inputs.bands);
    return forecast_bytes(inputs) +
           doubles({bands, size.primordial_modes, 2 * size.late_modes + 6 * size.primordial_modes});
  }
  const Index multipoles = (products.tables ? size.lmax + 1 : 0) + length(inputs.widest_band().bases.ell);
  return doubles({size.late_modes, size.primordial_modes, products.gamma_prime + products.gamma}) +
         doubles({size.late_modes, size.late_modes, products.gram}) + forecast_bytes(inputs) +
         doubles({size.fields, size.primordial_functions, size.radii, multipoles});
}

double bytes_needed(const MethodCost& cost, const Inputs& inputs) {
  const ProblemSize size = inputs.size();
  const double fitting = inputs.shapes.shapes.empty() ? 0 : doubles({5, size.primordial_modes, size.primordial_modes});
  return cost.bytes + fitting + 3 * forecast_bytes(inputs);
}

bool is_same_file(const Path& a, const Path& b) {
  std::error_code error;
  return fs::equivalent(a, b, error) ||
         fs::weakly_canonical(fs::absolute(a), error) == fs::weakly_canonical(fs::absolute(b), error);
}

std::string counted(double count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace

void check_outputs(const RunOptions& run, const Inputs& inputs, const Settings& settings) {
  const auto check = [&](const Value& key, const Path& path, double bytes, FileKind own = FileKind::other) {
    located(key.place + ": " + key.key, [&] { require_writable(path, bytes); });
    for (const Path& input : settings.input_files()) {
      if (is_same_file(input, path))
        key.reject(fmt::format("{} is one of the inputs, and would be overwritten", path.string()));
    }
    if (const FileKind kind = kind_of_file(path); kind != own && kind != FileKind::other) {
      key.reject(fmt::format("{} is {}, and would be overwritten; set {} to another name", path.string(),
                             describe(kind), key.key));
    }
  };
  check(settings["output"], run.output, result_bytes(run, inputs), FileKind::result);
  check(settings["output"], run.checkpoint(), 0);
  if (inputs.maps) check_map_outputs(*inputs.maps, *inputs.experiment, settings);
  if (!run.raw_gamma) return;
  if (is_same_file(*run.raw_gamma, run.output) || is_same_file(*run.raw_gamma, run.checkpoint())) {
    settings["export.gamma"].reject("is the output or its checkpoint");
  }
  check(settings["export.gamma"], *run.raw_gamma, doubles({inputs.size().late_modes, inputs.size().primordial_modes}));
}

void check_resources(const RunOptions& run, const Inputs& inputs, const Settings& settings, Communicator& communicator,
                     Reporter& reporter) {
  communicator.poll();
  const MachineReport machine = inspect_machine(communicator.handle());
  const MethodCost cost = method_costs(inputs.size(), run.projection, run.parallelism).front();
  const double for_maps = inputs.maps ? map_memory_bytes(*inputs.maps, inputs.widest_band().bases, run.parallelism) : 0;
  const double for_others = inputs.bands.size() > 1 ? (machine.ranks - 1) * cost.bytes + result_bytes(run, inputs)
                                                    : (machine.ranks - 1) * cost.helper_bytes;
  const double needed = bytes_needed(cost, inputs) + for_others + machine.ranks * for_maps;
  if (needed > memory_bytes()) {
    const ProblemSize size = inputs.size();
    refuse(
        "{}: the job needs about {} of memory on a machine that has {} ({} by {} modes, lmax {}, {} radii, {}); "
        "lower late.modes, primordial.modes, lmax, the number of radii or parallel.memory_gb",
        settings.file().string(), format_bytes(needed), format_bytes(memory_bytes()), size.late_modes,
        size.primordial_modes, size.lmax, size.radii, counted(machine.ranks, "rank"));
  }
  const Device& device = own_device();
  if (const double buffers = buffer_bytes(run.parallelism); cost.device_bytes + buffers > device.bytes_of_rank()) {
    refuse(
        "{}: a rank needs {} for its tables and {} for work buffers, on a device that has {} for {}; lower "
        "parallel.memory_gb, lmax, the number of modes or the ranks on each device, or use a build for the host",
        settings.file().string(), format_bytes(cost.device_bytes), format_bytes(buffers), format_bytes(device.bytes),
        counted(device.ranks, "rank"));
  }
  const std::vector<double> counts = communicator.gather(static_cast<double>(machine.warnings.size()));
  const Index worst = std::max_element(counts.begin(), counts.end()) - counts.begin();
  for (Index n = 0; n < std::lround(counts[worst]); ++n) {
    std::string warning = communicator.rank() == worst ? machine.warnings[n] : "";
    communicator.broadcast(warning, static_cast<int>(worst));
    reporter.warn(worst > 0 ? fmt::format("rank {}: {}", worst, warning) : warning);
  }
  if (blas_kernel_is_outdated()) {
    reporter.warn(
        "OpenBLAS does not know this processor and runs its slowest kernels; set OPENBLAS_CORETYPE=Haswell, "
        "or SkylakeX for AVX-512");
  }
}

void describe_job(const Inputs& inputs, Communicator& communicator, Reporter& reporter) {
  const ProblemSize size = inputs.size();
  const std::string teams =
      backend_is_host() && core_teams().size > 1 ? fmt::format(" in teams of {}", core_teams().size) : "";
  reporter.note(fmt::format("modal_kokkos {}: {}, {}, {}{}, {}", program_version, describe_backend(),
                            counted(communicator.size(), "rank"), counted(communicator.total(team_threads()), "thread"),
                            teams, blas_kernel()));
  if (inputs.bands.size() > 1) reporter.note(fmt::format("{} bands, of which the largest has:", length(inputs.bands)));
  std::string more;
  if (const BandBases& widest = inputs.widest_band().bases; inputs.experiment) {
    more = fmt::format(", kmax {:.3g} /Mpc, ", widest.kmax);
    for (const ObservedField& observed : widest.fields())
      more += fmt::format("{}{}", more.back() == ' ' ? "" : "+", letter(observed.field));
    if (widest.carrier() > 0) more += fmt::format(", carrier {:g} Mpc", widest.carrier());
  }
  reporter.note(fmt::format("{} late by {} primordial modes, l = {} to {}, {} radii{}", size.late_modes,
                            size.primordial_modes, size.lmin, size.lmax, size.radii, more));
}

void describe_methods(const RunOptions& run, const Inputs& inputs, double rate, Reporter& reporter) {
  reporter.note(fmt::format("the result will take {}; matrix products run at {:.0f} GFLOP/s",
                            format_bytes(result_bytes(run, inputs)), rate / 1e9));

  const Options& options = run.projection;
  if (inputs.is_stored || !(options.gamma_prime || options.gram || options.gamma)) {
    reporter.note("no matrix needs to be computed");
    return;
  }
  Options any_method = options;
  any_method.method = Method::automatic;
  const Method first = method_costs(inputs.size(), options, run.parallelism).front().method;
  reporter.note(fmt::format("{:<10} {:>10} {:>10} {:>10}", "method", "GFLOP", "time", "memory"));

  for (const MethodCost& cost : method_costs(inputs.size(), any_method, run.parallelism)) {
    reporter.note(fmt::format("{:<10} {:>10.0f} {:>10} {:>10}{}", method_name(cost.method), cost.flops / 1e9,
                              format_seconds(cost.flops / (kernel_efficiency * rate)),
                              format_bytes(bytes_needed(cost, inputs)), cost.method == first ? "  <- would run" : ""));
  }
}

}  // namespace modal::detail
