#include "keys/run_options.hpp"

#include <numeric>

#include "core/refuse.hpp"
#include "projection/driver.hpp"

namespace modal::detail {
namespace {

bool is_auto(const Value& value) { return value.text == "auto"; }

Path output_path(const Value& value) {
  if (value.scalar().empty()) value.reject("is empty");
  return expand_home(value.text);
}

Products read_products(const Value& value) {
  Products products;
  bool* const flags[] = {&products.gamma_prime, &products.gram, &products.gamma, &products.tables};
  for (const Value& item : value.list()) *flags[item.choice({"gamma_prime", "gram", "gamma", "tables"})] = true;
  return products;
}

std::vector<double> read_shares(const Value& value, int ranks) {
  std::vector<double> shares;
  for (const Value& item : value.items) shares.push_back(item.number(0, 1e100));
  if (length(shares) != ranks)
    value.reject(fmt::format("has {} entries, but the job has {} ranks", shares.size(), ranks));
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  if (total == 0) value.reject("are all 0");
  for (double& share : shares) share /= total;
  return shares;
}

}  // namespace

Parallelism read_parallelism(const Settings& settings) {
  Parallelism parallelism;
  if (const Value& size = settings["parallel.team_size"]; !is_auto(size)) {
    parallelism.team_size = static_cast<int>(size.integer(1, 1'000'000));
  }
  parallelism.path = static_cast<KernelPath>(settings["parallel.kernels"].choice(kernel_path_names));
  parallelism.memory_bytes = 1e9 * settings["parallel.memory_gb"].number(1e-6, 1e6);
  return parallelism;
}

RunOptions read_run_options(Settings& settings, int ranks) {
  RunOptions run;
  settings["format_version"].integer(1, 1);
  run.output = output_path(settings.settle("output", settings.file().stem().string() + ".h5"));
  if (settings.has("export.gamma")) run.raw_gamma = output_path(settings["export.gamma"]);
  run.products = read_products(settings["products"]);

  Options& options = run.projection;
  const bool has_shapes =
      !settings["shapes"].list().empty() || settings.has("maps.data") || settings.is_changed("templates");
  options.gamma_prime = run.products.gamma_prime || has_shapes;
  options.gram = run.products.gram || has_shapes;
  options.gamma = run.products.gamma || run.raw_gamma || has_shapes;
  if (!options.gamma_prime && !options.gram && !options.gamma && !run.products.tables && !settings.observes_skies()) {
    settings["products"].reject("is empty, and there are no shapes: nothing is left to compute");
  }
  options.integrator = static_cast<Integrator>(settings["radial.integrator"].choice(integrator_names));
  options.method = static_cast<Method>(settings["method"].choice(method_names));
  options.weight = static_cast<Weight>(settings["weight"].choice(weight_names));
  options.tolerance = settings["tolerance"].number(1e-300, 0.999);
  located(settings["weight"].place, [&] { check_options(options); });

  run.parallelism = read_parallelism(settings);
  if (const Value& shares = settings["parallel.shares"]; shares.kind == Value::Kind::list) {
    run.shares = read_shares(shares, ranks);
  } else {
    run.measure_shares = shares.choice({"auto", "measured"}) == 1;
  }
  run.checkpoint_seconds = settings["checkpoint.seconds"].number(0, 1e9);
  run.timeout_seconds = settings["parallel.timeout"].number(0, 1e9);
  if (run.timeout_seconds > 0 && run.timeout_seconds < 5)
    settings["parallel.timeout"].reject("must be 0, or at least 5");
  return run;
}

}  // namespace modal::detail
