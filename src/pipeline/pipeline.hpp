#pragma once

#include <functional>

#include "core/reporter.hpp"
#include "keys/run_options.hpp"
#include "keys/shape_keys.hpp"
#include "parallel/communicator.hpp"

namespace modal::detail {

struct Request {
  bool dry_run = false;
  ShapeMakers shape_makers;
  /// Called once all input has passed its checks.
  std::function<void(const RunOptions&)> before_work = [](const RunOptions&) {};
};

/// Runs a whole job, from the input to the result file that the key `output` then names. Collective; call it within
/// Communicator::together.
void run_pipeline(Settings& given, const Request& request, Communicator& communicator, Reporter& outer);

}  // namespace modal::detail
