#pragma once

#include <vector>

#include "parallel/job.hpp"

namespace modal::detail {

double work_in(const Job& job, const std::vector<Interval>& intervals);

/// Returns the bounds of the contiguous part of the ordered `intervals` that falls to `rank`. Each rank's work is in
/// proportion to its share, and one rank's end is the next one's beginning.
Interval bounds_for_rank(const Job& job, const std::vector<Interval>& intervals, const std::vector<double>& shares,
                         int rank);

/// What lies within `bounds` of the intervals.
std::vector<Interval> clipped(const std::vector<Interval>& intervals, Interval bounds);

}  // namespace modal::detail
