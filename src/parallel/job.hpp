#pragma once

#include <functional>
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

  /// The sum of the units done on this rank. It is empty if the units leave files, and the job then has no checkpoint.
  virtual std::vector<double> sum() const = 0;
};

/// A job whose units are all equal work. `step(units, sums)` does what `advance` does, to sums of this size.
class EvenJob final : public Job {
 public:
  using Step = std::function<Index(Interval units, double* sums)>;

  EvenJob(Index units, Index size, Step step) : units_(units), sums_(size), step_(std::move(step)) {}

  Index units() const override { return units_; }
  double work_before(Index unit) const override { return static_cast<double>(unit); }
  Index advance(Interval units) override { return step_(units, sums_.data()); }
  std::vector<double> sum() const override { return sums_; }

 private:
  Index units_;
  std::vector<double> sums_;
  Step step_;
};

/// Does the whole job on the calling rank, and returns its sum.
inline std::vector<double> whole_sum(Job& job) {
  for (Interval rest{0, job.units()}; rest.size() > 0;) rest.begin = job.advance(rest);
  return job.sum();
}

}  // namespace modal::detail
