#pragma once

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// A sum over numbered units of work, which any rank can do in any order.
class Job {
 public:
  virtual ~Job() = default;

  virtual Index units() const = 0;

  /// The floating-point operations in all units before this one. It increases with `unit`.
  virtual double work_before(Index unit) const = 0;

  /// Adds a leading part of `units`, about a second's work or less, to the sum. Returns the first unit left.
  virtual Index advance(Interval units) = 0;

  /// The sum of the units done on this rank.
  virtual std::vector<double> sum() const = 0;

  /// False for a job whose units leave files, and which so needs no checkpoint.
  virtual bool is_checkpointed() const { return true; }
};

}  // namespace modal::detail
