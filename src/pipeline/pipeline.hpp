#pragma once

#include <string>
#include <vector>

#include "core/reporter.hpp"
#include "parallel/communicator.hpp"

namespace modal::detail {

struct Request {
  std::string input;
  std::vector<std::string> overrides;  ///< each key=value
  bool dry_run = false;
};

/// From the input file to the result file. Collective; to be called within Communicator::together.
void run_pipeline(const Request& request, Communicator& communicator, Reporter& reporter);

}  // namespace modal::detail
