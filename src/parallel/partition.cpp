#include "parallel/partition.hpp"

#include <algorithm>
#include <numeric>

namespace modal::detail {
namespace {

/// The first unit before which the intervals hold at least `work`.
Index unit_at(const Job& job, const std::vector<Interval>& intervals, double work) {
  for (Interval interval : intervals) {
    const double start = job.work_before(interval.begin);
    const double within = job.work_before(interval.end) - start;
    if (work > within) {
      work -= within;
      continue;
    }
    while (interval.size() > 0) {
      const Index middle = interval.begin + interval.size() / 2;
      if (job.work_before(middle) - start < work) {
        interval.begin = middle + 1;
      } else {
        interval.end = middle;
      }
    }
    return interval.begin;
  }
  return job.units();
}

}  // namespace

double work_in(const Job& job, const std::vector<Interval>& intervals) {
  double work = 0;
  for (const Interval& interval : intervals) work += job.work_before(interval.end) - job.work_before(interval.begin);
  return work;
}

Interval bounds_for_rank(const Job& job, const std::vector<Interval>& intervals, const std::vector<double>& shares,
                         int rank) {
  const double total = work_in(job, intervals);
  const auto boundary = [&](Index ranks) {
    const double before = std::accumulate(shares.begin(), shares.begin() + ranks, 0.0);
    const double all = std::accumulate(shares.begin(), shares.end(), 0.0);
    return before == all ? job.units() : unit_at(job, intervals, total * (before / all));
  };
  return {boundary(rank), boundary(rank + 1)};
}

std::vector<Interval> clipped(const std::vector<Interval>& intervals, Interval bounds) {
  std::vector<Interval> part;
  for (const Interval& interval : intervals) {
    const Interval overlap{std::max(interval.begin, bounds.begin), std::min(interval.end, bounds.end)};
    if (overlap.size() > 0) part.push_back(overlap);
  }
  return part;
}

}  // namespace modal::detail
