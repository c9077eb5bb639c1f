#pragma once

// The keys that say how to compute and what to write.

#include <modal/projection/project.hpp>

#include <optional>
#include <vector>

#include "core/backend.hpp"
#include "keys/settings.hpp"

namespace modal::detail {

struct Products {
  bool gamma_prime = false, gram = false, gamma = false, tables = false;
};

struct RunOptions {
  Options projection;  ///< asks for all that the products, the export and the shapes need
  Products products;
  Path output;
  std::optional<Path> raw_gamma;
  Parallelism parallelism;
  std::vector<double> shares;  ///< summing to 1; empty unless given
  bool measure_shares = false;
  double checkpoint_seconds = 0;
  double timeout_seconds = 0;

  Path checkpoint() const { return output.string() + ".checkpoint"; }
};

Parallelism read_parallelism(const Settings& settings);

RunOptions read_run_options(Settings& settings, int ranks);

}  // namespace modal::detail
