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

/// Counts the pairs of roots +-mu in one step. Teams take one radius in a step, and a device as many as fit its memory.
Index step_roots(const ProblemSize& size, const Parallelism& parallelism) {
  const Index roots = LegendreTable::root_count(size.lmax);
  const Index budget = buffer_budget(parallelism);
  if (Executor::takes_teams(parallelism)) return std::clamp<Index>(budget / (4 * size.products()), 1, roots);
  const Index minors = ceil_div(size.fields * size.late_functions, 2) * size.primordial_pairs;
  return std::clamp<Index>(budget / (4 * size.products() + 2 * minors), 1, std::min<Index>(size.radii, 8) * roots);
}

/// The roots in one product that sums the series.
Index series_roots(Index step, const Parallelism& parallelism) {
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

/// The factors of the Legendre series.
struct SeriesFactors {
  Table late;                             ///< (i, multipole), with the weights
  Table projected;                        ///< the memory of `by_function`
  Strided<const double****> by_function;  ///< q~ as (r, row of i', field, l)
  Vector<const Index> multipoles;         ///< the l of each
  Vector<const Index> function_rows;      ///< the row of each i'
  Vector<const double> scales;            ///< the cube root of each radius's weight
};

SeriesFactors series_factors(const Problem& problem, const Array& late, const std::vector<Index>& multipoles) {
  const ProblemSize& size = problem.size;
  std::vector<Index> function_rows(size.primordial_functions);
  for (Index i = 0; i < length(function_rows); ++i) function_rows[i] = problem.function_row(i);
  const Table projected = as_table("Modal::Separable::projected", *problem.projected);
  const Index functions = rows_of(projected) / (size.fields * size.radii);
  std::vector<double> scales = problem.radial_weights;
  for (double& scale : scales) scale = std::cbrt(scale);
  return {as_table("Modal::Separable::late", late),
          projected,
          with_axes<const double****>(projected, {size.radii, functions, size.fields}, {columns_of(projected)}),
          upload("Modal::Separable::multipoles", multipoles),
          upload("Modal::Separable::function_rows", function_rows),
          upload("Modal::Separable::scales", scales)};
}

/// series(r + radii product, l) = scale_r (2l + 1) m q_i(l) q~_i'(r, l), for some products i' + p' i and some radii.
void form_series(const Worker& worker, const SeriesFactors& factors, Interval products, Interval radii,
                 const TableBlock& series) {
  const ConstTableBlock late = whole(factors.late);
  const auto projected = factors.by_function;
  const auto multipoles = borrow(factors.multipoles);
  const auto function_rows = borrow(factors.function_rows);
  const auto scales = borrow(factors.scales);
  const Index functions = rows_of(function_rows);
  const Index late_functions = rows_of(late) / static_cast<Index>(projected.extent(2));
  const Index count = radii.size();
  worker.for_table(
      "Modal::Separable::series", rows_of(series), columns_of(series), KOKKOS_LAMBDA(Index row, Interval run) {
        const Index product = products.begin + row / count;
        const Index radius = radii.begin + row % count;
        const Index i = product / functions;
        const Index function = function_rows(product - i * functions);
        const Index field = i / late_functions;
        const double scale = scales(radius);
        MODAL_SIMD
        for (Index n = run.begin; n < run.end; ++n)
          series(row, n) = scale * late(i, n) * projected(radius, function, field, multipoles(n));
      });
}

std::unique_ptr<PointSums> cheapest_sums(const Problem& problem, Index most_points, const Parallelism& parallelism) {
  if (!problem.mode_weights.empty()) return weighted_sums(problem, most_points, parallelism);
  if (problem.is_mixed_gram_block) return factorised_sums(problem, parallelism);
  const bool takes_combinations =
      Executor::takes_teams(parallelism) && CombinationExpansion::pays(problem.primordial_modes);
  return (takes_combinations ? combination_sums : paired_sums)(problem, most_points, parallelism);
}

class SeparableJob final : public Job {
 public:
  SeparableJob(const Problem& problem, const LegendreTable& legendre, const Parallelism& parallelism)
      : size_(problem.size),
        roots_(LegendreTable::root_count(size_.lmax)),
        step_roots_(step_roots(size_, parallelism)),
        series_roots_(series_roots(step_roots_, parallelism)),
        executor_(parallelism),
        weighted_late_(weighted_late_functions(problem, legendre.order().multipoles())),
        legendre_(legendre),
        factors_(series_factors(problem, weighted_late_, legendre.order().multipoles())),
        series_(uninitialised("Modal::Separable::series", size_.multipoles() * size_.products(),
                              ceil_div(step_roots_, roots_))),
        p_(uninitialised("Modal::Separable::P", round_up(2 * step_roots_, 16) + 8, size_.products())),
        cubed_norms_("Modal::Separable::cubed_norms", size_.products(), ceil_div(step_roots_, series_roots_)),
        sums_(cheapest_sums(problem, 2 * step_roots_, parallelism)) {}

  Index units() const override { return size_.radii * roots_; }

  double work_before(Index unit) const override { return static_cast<double>(unit) * separable_unit_flops(size_); }

  Index advance(Interval units) override {
    // A step is whole radii where it can be, so that the sum over mu is finished before radii are added.
    const Index radius = units.begin / roots_;
    const Index first = units.begin - radius * roots_;
    const Index room = std::min(units.size(), step_roots_);
    const Interval roots{first, std::min(first + room, roots_)};
    const Interval radii{radius, radius + (roots.size() == roots_ ? room / roots_ : 1)};
    sums_->add(evaluate_p(radii, roots));
    Kokkos::fence();
    return units.begin + radii.size() * roots.size();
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
  ConstBlock evaluate_p(Interval radii, Interval roots) const {
    const TableBlock series(series_.data(), radii.size() * size_.products(), size_.multipoles());
    const Index parts = executor_.uses_teams() ? rows_of(factors_.late) : 1;
    executor_.run("Modal::Separable::form_series", parts, [&](const Worker& worker, Index part) {
      const Interval products = part_of({0, size_.products()}, part, parts);
      form_series(worker, factors_, products, radii, rows_of(series, scaled(products, radii.size())));
    });
    // The points of several radii follow each other, so that P is also a matrix with a column for each series.
    const Index pitch = radii.size() > 1 ? 2 * roots.size() : rows_of(p_);
    const auto p_at = [&](Interval some) {
      return block_at(p_.data() + 2 * some.begin, 2 * some.size() * radii.size(), size_.products(),
                      pitch * radii.size());
    };
    executor_.run("Modal::Separable::sum_series", ceil_div(roots.size(), series_roots_),
                  [&](const Worker& worker, Index part) {
                    const Interval some{part * series_roots_, std::min((part + 1) * series_roots_, roots.size())};
                    const Block p = p_at(some);
                    sum_legendre_series(worker, legendre_, shifted(some, roots.begin), series,
                                        block_at(p.data(), 2 * some.size(), rows_of(series), pitch));
                    add_cubed_norms(worker, p, columns_of(cubed_norms_, {part, part + 1}));
                  });
    return p_at({0, roots.size()});
  }

  ProblemSize size_;
  Index roots_, step_roots_, series_roots_;
  Executor executor_;
  Array weighted_late_;

  LegendreViews legendre_;
  SeriesFactors factors_;

  Matrix series_;       ///< room for the Table of form_series
  Matrix p_;            ///< (point, i' + p' i): the summed series; a column has an odd number of cache lines
  Matrix cubed_norms_;  ///< (i' + p' i, part of the roots)
  std::unique_ptr<PointSums> sums_;
};

}  // namespace

std::unique_ptr<Job> separable_job(const Problem& problem, const LegendreTable& legendre,
                                   const Parallelism& parallelism) {
  return std::make_unique<SeparableJob>(problem, legendre, parallelism);
}

}  // namespace modal::detail
