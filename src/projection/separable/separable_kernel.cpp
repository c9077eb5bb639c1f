#include "projection/separable/separable_kernel.hpp"

#include <cmath>

#include "core/executor.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/common/kernel_steps.hpp"
#include "projection/costs.hpp"
#include "projection/separable/combinations.hpp"
#include "projection/separable/point_sums.hpp"

namespace modal::detail {
namespace {

/// The pairs of nodes +-mu in one step, over all its radii. A team's take one radius; a device's, what memory allows.
Index step_nodes(const ProblemSize& size, const Parallelism& parallelism) {
  const Index nodes = LegendreTable::node_count(size.lmax);
  const Index budget = buffer_budget(parallelism);
  if (Executor::takes_teams(parallelism)) return std::clamp<Index>(budget / (4 * size.products()), 1, nodes);
  const Index minors = ceil_div(size.fields * size.late_functions, 2) * size.primordial_pairs;
  return std::clamp<Index>(budget / (2 * (size.products() + minors)), 1, std::min<Index>(size.radii, 8) * nodes);
}

/// The nodes in one product that sums the series.
Index series_nodes(Index step, const Parallelism& parallelism) {
  if (!Executor::takes_teams(parallelism)) return step;
  return std::max<Index>(round_up(ceil_div(step, round_up(ceil_div(step, 384), host_threads())), 16), 16);
}

/// The late functions times (2l + 1) m, with the multipoles in the Legendre table's order.
Array weighted_late_functions(const Problem& problem, const std::vector<Index>& multipoles) {
  Array weighted({problem.late.extent(0), length(multipoles)});
  for (Index i = 0; i < weighted.extent(0); ++i) {
    for (Index n = 0; n < length(multipoles); ++n) {
      const Index l = multipoles[n];
      weighted(i, n) =
          static_cast<double>(2 * l + 1) * problem.leg_weight(i / problem.size.late_functions, l) * problem.late(i, l);
    }
  }
  return weighted;
}

/// series(l, i') = scale (2l + 1) m q_i(l) q~_i'(r, l), for one late function. Projected function i' is the column
/// first + offsets(i').
template <class Worker>
void form_series(const Worker& worker, const ConstBlock& late, const ConstBlock& projected, Index first,
                 const Borrowed<Index>& offsets, const Borrowed<Index>& multipoles, double scale, const Block& series) {
  worker.for_each(
      "Modal::Separable::series", rows_of(series), columns_of(series), KOKKOS_LAMBDA(Index n, Index i) {
        series(n, i) = scale * late(n, 0) * projected(multipoles(n), first + offsets(i));
      });
}

std::vector<Index> function_offsets(const Problem& problem) {
  std::vector<Index> offsets(problem.size.primordial_functions);
  for (Index i = 0; i < length(offsets); ++i)
    offsets[i] = problem.projected_row(0, i, 0) - problem.projected_row(0, 0, 0);
  return offsets;
}

std::unique_ptr<PointSums> cheapest_sums(const Problem& problem, Index most_points, const Parallelism& parallelism) {
  if (problem.is_mixed_gram_block) return factorised_sums(problem, parallelism);
  const bool takes_combinations =
      Executor::takes_teams(parallelism) && CombinationExpansion::pays(problem.primordial_modes);
  return (takes_combinations ? combination_sums : paired_sums)(problem, most_points, parallelism);
}

class SeparableJob final : public Job {
 public:
  SeparableJob(const Problem& problem, const LegendreTable& legendre, const Parallelism& parallelism)
      : problem_(problem),
        size_(problem.size),
        nodes_(LegendreTable::node_count(size_.lmax)),
        step_nodes_(step_nodes(size_, parallelism)),
        series_nodes_(series_nodes(step_nodes_, parallelism)),
        executor_(parallelism),
        weighted_late_(weighted_late_functions(problem, legendre.order().multipoles())),
        legendre_(legendre),
        multipoles_(upload("Modal::Separable::multipoles", legendre.order().multipoles())),
        offsets_(upload("Modal::Separable::offsets", function_offsets(problem))),
        late_(share("Modal::Separable::late", weighted_late_)),
        projected_(share("Modal::Separable::projected", *problem.projected)),
        series_(uninitialised("Modal::Separable::series", size_.multipoles(), size_.products())),
        p_(uninitialised("Modal::Separable::P", round_up(2 * step_nodes_, 16) + 8, size_.products())),
        cubed_norms_("Modal::Separable::cubed_norms", size_.products(), ceil_div(step_nodes_, series_nodes_)),
        sums_(cheapest_sums(problem, 2 * step_nodes_, parallelism)) {}

  Index units() const override { return size_.radii * nodes_; }

  double work_before(Index unit) const override { return static_cast<double>(unit) * separable_unit_flops(size_); }

  Index advance(Interval units) override {
    // A step ends with a radius where it can, so that the sum over mu is finished before radii are added.
    Index end = std::min(units.end, units.begin + step_nodes_);
    if (const Index boundary = end / nodes_ * nodes_; boundary > units.begin) end = boundary;
    for (Index unit = units.begin; unit < end;) {
      const Index radius = unit / nodes_;
      const Interval nodes{unit - radius * nodes_, std::min(end - radius * nodes_, nodes_)};
      evaluate_p(radius, nodes, 2 * (unit - units.begin));
      unit += nodes.size();
    }
    sums_->add(rows_of(p_, {0, 2 * (end - units.begin)}));
    Kokkos::fence();
    return end;
  }

  std::vector<double> sum() const override {
    Array parts({columns_of(cubed_norms_), rows_of(cubed_norms_)});
    download(cubed_norms_, parts.data());
    const Array permanents = sums_->permanents();
    std::vector<double> result = large_vector<double>(permanents.size() + size_.products());
    add_multiple(1 / (48 * pi), permanents.data(), result.data(), permanents.size());
    for (Index n = 0; n < parts.size(); ++n) result[permanents.size() + n % size_.products()] += parts.data()[n];
    return result;
  }

 private:
  /// P[i, i'](mu) = sum over l of (2l + 1) m q_i q~_i' P_l(mu), times the cube root of the point's weight.
  void evaluate_p(Index radius, Interval nodes, Index first_point) const {
    const Index functions = size_.primordial_functions;
    const double scale = std::cbrt(problem_.radial_weights[radius]);
    executor_.run("Modal::Separable::form_series", columns_of(late_), [&](const auto& worker, Index i) {
      form_series(worker, columns_of(late_, {i, i + 1}), whole(projected_),
                  problem_.projected_row(i / size_.late_functions, 0, radius), borrow(offsets_), borrow(multipoles_),
                  scale, columns_of(series_, {i * functions, (i + 1) * functions}));
    });
    const Index step = series_nodes_;
    executor_.run("Modal::Separable::sum_series", ceil_div(nodes.size(), step), [&](const auto& worker, Index part) {
      const Interval mine{nodes.begin + part * step, std::min(nodes.end, nodes.begin + (part + 1) * step)};
      const Index first = first_point + 2 * part * step;
      const Block p = rows_of(p_, {first, first + 2 * mine.size()});
      sum_legendre_series(worker, legendre_, mine, whole(series_), p);
      add_cubed_norms(worker, p, columns_of(cubed_norms_, {part, part + 1}));
    });
  }

  const Problem& problem_;
  ProblemSize size_;
  Index nodes_, step_nodes_, series_nodes_;
  Executor executor_;
  Array weighted_late_;

  LegendreViews legendre_;
  Vector<const Index> multipoles_;
  Vector<const Index> offsets_;  ///< of each primordial function's column in `projected_`, from the first one's
  ConstMatrix late_;             ///< (multipole, i)
  ConstMatrix projected_;        ///< (l, Problem::projected_row)

  Matrix series_;       ///< (multipole, i' + p' i)
  Matrix p_;            ///< (point, i' + p' i): the summed series; a column has an odd number of cache lines
  Matrix cubed_norms_;  ///< (i' + p' i, part of the nodes)
  std::unique_ptr<PointSums> sums_;
};

}  // namespace

std::unique_ptr<Job> separable_job(const Problem& problem, const LegendreTable& legendre,
                                   const Parallelism& parallelism) {
  return std::make_unique<SeparableJob>(problem, legendre, parallelism);
}

}  // namespace modal::detail
