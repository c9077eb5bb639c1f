#include <algorithm>

#include "numerics/triple_sums.hpp"
#include "projection/separable/combinations.hpp"
#include "projection/separable/point_sums.hpp"

namespace modal::detail {
namespace {

/// The combinations that a team takes through all the points together, since they share two of their functions.
constexpr Index group_size = 6;

/// In a symmetric matrix, a mode of three different functions need meet only the modes whose highest function is no
/// higher. Where those lead the list, this gives how many they are for each function; else nothing.
std::vector<Index> leading_counts(const Problem& problem) {
  const std::vector<Mode>& modes = problem.late_modes;
  const auto is_lower = [](const Mode& a, const Mode& b) { return a[2] < b[2]; };
  if (!problem.is_symmetric || !std::is_sorted(modes.begin(), modes.end(), is_lower)) return {};
  std::vector<Index> counts(problem.size.primordial_functions);
  for (int k = 0; k < length(counts); ++k)
    counts[k] = std::upper_bound(modes.begin(), modes.end(), Mode{k, k, k}, is_lower) - modes.begin();
  return counts;
}

/// A kernel for each of those counts, and last one for all the modes.
std::vector<TripleSums<double>> kernels_for(const std::vector<Mode>& modes, const std::vector<Index>& counts) {
  std::vector<TripleSums<double>> kernels;
  kernels.reserve(counts.size() + 1);
  for (const Index count : counts)
    kernels.emplace_back(std::vector<Mode>(modes.begin(), modes.begin() + std::max<Index>(count, 1)));
  kernels.emplace_back(modes);
  return kernels;
}

class CombinationSums final : public PointSums {
 public:
  CombinationSums(const Problem& problem, Index most_points, const Parallelism& parallelism)
      : functions_(problem.size.primordial_functions),
        expansion_(problem),
        modes_(problem.primordial_modes),
        leading_(leading_counts(problem)),
        kernels_(kernels_for(problem.late_modes, leading_)),
        run_(((kernels_.back().cached_points() / 8 - 1) | 1) * 8),
        slice_(run_ * problem.late.extent(0)),
        lane_stride_(most_lanes()),
        executor_(parallelism, ceil_div(length(expansion_.combinations()), group_size)),
        slices_(uninitialised("Modal::Separable::slices", slice_, ceil_div(most_points, run_) * functions_)),
        x_("Modal::Separable::x", slice_ * executor_.team_size(), executor_),
        lanes_("Modal::Separable::lanes", lane_stride_ * group_size, executor_),
        sums_({length(expansion_.combinations()), problem.size.late_modes}) {}

  /// Each combination has its own sums, so the order in which teams take them has no effect on the result.
  void add(const ConstBlock& p) override {
    executor_.run("Modal::Separable::slice", ceil_div(rows_of(p), run_),
                  [&](const Worker& team, Index run) { cut_slices(team, p, run); });
    const Index all = length(expansion_.combinations());
    executor_.run("Modal::Separable::combinations", ceil_div(all, group_size), [&](const Worker& team, Index group) {
      sum_group(team, {group * group_size, std::min((group + 1) * group_size, all)}, rows_of(p));
    });
  }

  Array permanents() const override {
    Array sums = expansion_.permanents(sums_);
    for_each_if_large("Modal::Separable::mirror", leading_.empty() ? 0 : length(modes_), sums.size(), [&](Index n) {
      for (Index m = 0; modes_[m][2] < modes_[n][2]; ++m) {
        if (modes_[m][0] < modes_[m][1] && modes_[m][1] < modes_[m][2]) sums(n, m) = sums(m, n);
      }
    });
    return sums;
  }

 private:
  Index most_lanes() const {
    Index most = 0;
    for (const TripleSums<double>& kernel : kernels_) most = std::max(most, kernel.lane_values());
    return round_up(most, 8);
  }

  double* slice(Index run, Index function) const { return slices_.data() + (run * functions_ + function) * slice_; }

  /// Copies one run of the points of P, over the scales and padded with zeros, to where its slices are contiguous.
  void cut_slices(const Worker& team, const ConstBlock& p, Index run) const {
    const ConstBlock some = rows_of(p, {run * run_, std::min((run + 1) * run_, rows_of(p))});
    team.for_each_item(columns_of(p), [&](Index column) {
      const double factor = 1 / expansion_.scales()[column % functions_];
      const double* from = some.data() + column * some.stride(1);
      double* to = slice(run, column % functions_) + column / functions_ * run_;
      double* end = std::transform(from, from + rows_of(some), to, [=](double value) { return factor * value; });
      std::fill(end, to + run_, 0);
    });
  }

  /// Adds the sum over the points of x_i x_j x_k for each combination of a group. The runs are the outer loop, so that
  /// the group finds the slices that it shares in the cache.
  void sum_group(const Worker& team, Interval group, Index points) {
    double* x = x_.block(team, slice_, team.members()).data() + team.member() * slice_;
    const Block lanes = lanes_.block(team, lane_stride_, group.size());
    const auto combination = [&](Index n) { return expansion_.combinations()[group.begin + n]; };
    for (Index run = 0; run * run_ < points; ++run) {
      const Index count = round_up(std::min(run_, points - run * run_), TripleSums<double>::granule);
      team.for_each_item(group.size(), [&](Index n) {
        kernel_of(combination(n)).add(combined(combination(n), run, x), run_, count, &lanes(0, n), run == 0);
      });
    }
    team.for_each_item(group.size(),
                       [&](Index n) { kernel_of(combination(n)).reduce(&lanes(0, n), 1, &sums_(group.begin + n, 0)); });
  }

  /// Returns the kernel that sums the late modes which are needed for the combination `u`.
  const TripleSums<double>& kernel_of(const CombinationExpansion::Combination& u) const {
    return u.first < 0 || leading_.empty() ? kernels_.back() : kernels_[u.third];
  }

  /// x_i = the sum over i' of u_i' P[i, i'].
  const double* combined(const CombinationExpansion::Combination& u, Index run, double* x) const {
    if (u.second < 0) return slice(run, u.third);
    add_three(slice(run, u.third), u.sign, slice(run, u.second), u.first < 0 ? nullptr : slice(run, u.first), slice_,
              x);
    return x;
  }

  Index functions_;
  CombinationExpansion expansion_;
  std::vector<Mode> modes_;  ///< primordial
  std::vector<Index> leading_;
  std::vector<TripleSums<double>> kernels_;
  Index run_;    ///< points at a time: an odd number of cache lines
  Index slice_;  ///< the values of one primordial function at those points
  Index lane_stride_;
  Executor executor_;
  Matrix slices_;  ///< (point + run i, i' + p' run): P over the scales
  Scratch x_;      ///< (point + run i, member of the team)
  Scratch lanes_;  ///< the vector kernel's partial sums, for each combination of a group
  Array sums_;     ///< (combination, late mode)
};

}  // namespace

std::unique_ptr<PointSums> combination_sums(const Problem& problem, Index most_points, const Parallelism& parallelism) {
  return std::make_unique<CombinationSums>(problem, most_points, parallelism);
}

}  // namespace modal::detail
