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

/// The program. Returns its exit status: 0 when done, 2 for bad input, 1 for any other failure.
int run_program(int argc, char** argv);

}  // namespace modal::detail
