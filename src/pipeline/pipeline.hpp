#pragma once

#include <functional>

#include "core/reporter.hpp"
#include "formats/shape_list.hpp"
#include "parallel/communicator.hpp"

namespace modal::detail {

struct Request {
  bool dry_run = false;
  ShapeMakers shape_makers;
  std::function<void()> before_work = [] {};  ///< called once all input has passed its checks
};

/// From the input to the result file, which the key `output` then names. Collective; to be called within
/// Communicator::together.
void run_pipeline(Settings& settings, const Request& request, Communicator& communicator, Reporter& reporter);

}  // namespace modal::detail
