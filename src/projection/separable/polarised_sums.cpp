#include "numerics/triple_sums.hpp"
#include "projection/separable/point_sums.hpp"
#include "projection/separable/polarisation.hpp"

namespace modal::detail {
namespace {

/// The combinations that a team takes through all the points together, since they share two of their functions.
constexpr Index group_size = 6;

class PolarisedSums final : public PointSums {
 public:
  PolarisedSums(const Problem& problem, Index most_points, const Parallelism& parallelism)
      : functions_(problem.size.primordial_functions),
        polarisation_(problem),
        kernel_(problem.late_modes),
        run_(((kernel_.cached_points() / 8 - 1) | 1) * 8),
        slice_(run_ * problem.late.extent(0)),
        executor_(parallelism, ceil_div(length(polarisation_.combinations()), group_size)),
        slices_(uninitialised("Modal::Separable::slices", slice_, ceil_div(most_points, run_) * functions_)),
        x_("Modal::Separable::x", slice_ * executor_.team_size(), executor_),
        lanes_("Modal::Separable::lanes", lane_stride() * group_size, executor_),
        cubes_({length(polarisation_.combinations()), problem.size.late_modes}) {}

  /// Each combination has its own sums, so the order in which teams take them has no effect on the result.
  void add(const ConstBlock& p) override {
    const Index runs = ceil_div(rows_of(p), run_);
    executor_.run_in_teams("Modal::Separable::slice", runs, [&](const TeamWorker& team, Index run) {
      const ConstBlock some = rows_of(p, {run * run_, std::min((run + 1) * run_, rows_of(p))});
      team.for_each_item(columns_of(p), [&](Index column) {
        const double factor = 1 / polarisation_.scales()[column % functions_];
        double* to = slice(run, column % functions_) + column / functions_ * run_;
        const double* from = some.data() + column * some.stride(1);
        std::fill(std::transform(from, from + rows_of(some), to, [=](double value) { return factor * value; }),
                  to + run_, 0);
      });
    });
    const Index all = length(polarisation_.combinations());
    executor_.run_in_teams("Modal::Separable::cubes", ceil_div(all, group_size),
                           [&](const TeamWorker& team, Index group) {
                             const Index count = std::min(group_size, all - group * group_size);
                             double* x = x_.block(team, slice_, executor_.team_size()).data() + team.member() * slice_;
                             double* lanes = lanes_.block(team, lane_stride(), count).data();
                             for (Index run = 0; run < runs; ++run) {
                               const Index points = round_up(std::min(run_, rows_of(p) - run * run_), 8);
                               team.for_each_item(count, [&](Index n) {
                                 kernel_.add(combined(polarisation_.combinations()[group * group_size + n], run, x),
                                             run_, points, lanes + n * lane_stride(), run == 0);
                                 if (run + 1 == runs)
                                   kernel_.reduce(lanes + n * lane_stride(), 1, &cubes_(group * group_size + n, 0));
                               });
                             }
                           });
  }

  Array permanents() const override { return polarisation_.permanents(cubes_); }

 private:
  Index lane_stride() const { return round_up(kernel_.lane_values(), 8); }
  double* slice(Index run, Index function) const { return slices_.data() + (run * functions_ + function) * slice_; }

  /// x_i = the sum over i' of u_i' P[i, i'].
  const double* combined(const Polarisation::Combination& u, Index run, double* x) const {
    if (u.second < 0) return slice(run, u.third);
    add_three(slice(run, u.third), u.sign, slice(run, u.second), u.first < 0 ? nullptr : slice(run, u.first), slice_,
              x);
    return x;
  }

  Index functions_;
  Polarisation polarisation_;
  TripleSums<double> kernel_;
  Index run_;    ///< points at a time: an odd number of cache lines
  Index slice_;  ///< the values of one primordial function at those points
  Executor executor_;
  Matrix slices_;  ///< (point + run i, i' + p' run): P over the scales
  Scratch x_;      ///< (point + run i, member of the team)
  Scratch lanes_;  ///< the vector kernel's partial sums, for each combination of a group
  Array cubes_;    ///< (combination, late mode)
};

}  // namespace

std::unique_ptr<PointSums> polarised_sums(const Problem& problem, Index most_points, const Parallelism& parallelism) {
  return std::make_unique<PolarisedSums>(problem, most_points, parallelism);
}

}  // namespace modal::detail
