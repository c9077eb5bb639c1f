#include "projection/separable/separable_kernel.hpp"

#include <cmath>

#include "core/executor.hpp"
#include "projection/common/kernel_steps.hpp"
#include "projection/costs.hpp"
#include "projection/separable/late_groups.hpp"

namespace modal::detail {
namespace {

/// How much is done at once. A team's blocks fit its cache; a device's are as large as memory allows.
struct Blocking {
  Index step_nodes;    ///< pairs of nodes +-mu in one step, over all its radii
  Index series_nodes;  ///< in one product that sums the series
  Index points;        ///< in one product over the points
  Index group_pairs;   ///< late pairs in one such product
  Index useful_workers;
};

Blocking choose_blocking(const ProblemSize& size, const Parallelism& parallelism) {
  const Index nodes = LegendreTable::node_count(size.lmax);
  const Index functions = size.fields * size.late_functions;
  const Index budget = buffer_budget(parallelism);
  if (!Executor::takes_teams(parallelism)) {
    const Index group_pairs = ceil_div(functions, 2);
    const Index room = budget / (2 * (size.products() + group_pairs * size.primordial_pairs));
    const Index step = std::clamp<Index>(room, 1, std::min<Index>(size.radii, 8) * nodes);
    return {step, step, 2 * step, group_pairs, 1};
  }
  const Index step = std::clamp<Index>(budget / (4 * size.products()), 1, nodes);
  const Index threads = host_threads();
  const Index late_pairs = std::max<Index>(functions * functions / 4, 1);
  const Index group_pairs = std::clamp<Index>(512 / size.primordial_pairs, 1, ceil_div(late_pairs, 4 * threads));
  const Index series_parts = round_up(ceil_div(step, 192), threads);
  return {step, std::max<Index>(round_up(ceil_div(step, series_parts), 16), 16), 128, group_pairs,
          std::max<Index>(late_pairs / 2, 2)};
}

/// The late functions times (2l + 1) m, with the multipoles in the Legendre table's order.
Array weighted_late_functions(const Problem& problem, const std::vector<Index>& multipoles) {
  Array weighted({problem.late.extent(0), length(multipoles)});
  for (Index i = 0; i < weighted.extent(0); ++i) {
    for (Index n = 0; n < length(multipoles); ++n) {
      const Index l = multipoles[n];
      weighted(i, n) =
          static_cast<double>(2 * l + 1) * problem.measure(i / problem.size.late_functions, l) * problem.late(i, l);
    }
  }
  return weighted;
}

/// series(l, i') = scale (2l + 1) m q_i(l) q~_i'(r, l), for one late function. Projected function i' is the column
/// first + i' * step.
template <class Worker>
void form_series(const Worker& worker, const ConstBlock& late, const ConstBlock& projected, Index first, Index step,
                 const Borrowed<Index>& multipoles, double scale, const Block& series) {
  worker.for_each(
      "Modal::Separable::series", rows_of(series), columns_of(series), KOKKOS_LAMBDA(Index n, Index i) {
        series(n, i) = scale * late(n, 0) * projected(multipoles(n), first + i * step);
      });
}

/// M[ij, i'j'] = P[i, i'] P[j, j'] + P[i, j'] P[j, i'] at each point, for the late pairs from `first_pair` on.
template <class Worker>
void form_minors(const Worker& worker, const ConstBlock& p, Index functions, const Borrowed<FunctionPair>& late_pairs,
                 Index first_pair, const Borrowed<FunctionPair>& pairs, const Block& minors) {
  const int count = static_cast<int>(rows_of(pairs));
  worker.for_each(
      "Modal::Separable::minors", rows_of(minors), columns_of(minors), KOKKOS_LAMBDA(Index point, Index column) {
        const Index late = first_pair + static_cast<int>(column) / count;
        const Index pair = static_cast<int>(column) % count;
        const Index i = late_pairs(late).first * functions;
        const Index j = late_pairs(late).second * functions;
        const Index a = pairs(pair).first;
        const Index b = pairs(pair).second;
        minors(point, column) = p(point, i + a) * p(point, j + b) + p(point, i + b) * p(point, j + a);
      });
}

/// Gamma'[ijk, i'j'k'] += (T[ij, i'j'; k, k'] + T[ij, i'k'; k, j'] + T[ij, j'k'; k, i']) / 48 pi
template <class Worker>
void add_permanents(const Worker& worker, const ConstBlock& t, const ThreeTerms& three_terms, Index pairs,
                    Index functions, const Borrowed<LateGroups::Member>& members, Interval range, const Block& sum) {
  const double factor = 1 / (48 * pi);
  const Index stride = rows_of(t);
  const ConstBlock flat(t.data(), t.size(), 1);
  worker.for_each_run(
      "Modal::Separable::permanents", rows_of(sum), range.size(), KOKKOS_LAMBDA(Interval modes, Index m) {
        const LateGroups::Member member = members(range.begin + m);
        const Index corner = member.pair * pairs + member.third * functions * stride;
        for (Index n = modes.begin; n < modes.end; ++n) {
          double permanent = 0;
          for (Index term = 0; term < 3; ++term) permanent += flat(corner + three_terms.offset(term, n, stride), 0);
          sum(n, member.mode) += factor * permanent;
        }
      });
}

class SeparableJob final : public Job {
 public:
  SeparableJob(const Problem& problem, const LegendreTable& legendre, const Parallelism& parallelism)
      : problem_(problem),
        size_(problem.size),
        nodes_(LegendreTable::node_count(size_.lmax)),
        blocking_(choose_blocking(size_, parallelism)),
        executor_(parallelism, blocking_.useful_workers),
        groups_(group_late_modes(problem.late_modes, blocking_.group_pairs)),
        weighted_late_(weighted_late_functions(problem, legendre.order().multipoles())),
        legendre_(legendre),
        multipoles_(upload("Modal::Separable::multipoles", legendre.order().multipoles())),
        late_(share("Modal::Separable::late", weighted_late_)),
        projected_(share("Modal::Separable::projected", *problem.projected)),
        late_pairs_(upload("Modal::Separable::late_pairs", groups_.pairs)),
        members_(upload("Modal::Separable::members", groups_.members)),
        expansion_(expand_in_pairs(problem.primordial_modes)),
        series_(uninitialised("Modal::Separable::series", size_.multipoles(), size_.products())),
        p_(uninitialised("Modal::Separable::P", round_up(2 * blocking_.step_nodes, 16) + 8, size_.products())),
        minors_("Modal::Separable::M", blocking_.points * widest_group(), executor_),
        t_("Modal::Separable::T", widest_group() * size_.products(), executor_),
        sum_("Modal::Separable::sum", size_.primordial_modes, size_.late_modes),
        cubes_("Modal::Separable::cubes", size_.products(), ceil_div(blocking_.step_nodes, blocking_.series_nodes)) {}

  Index units() const override { return size_.radii * nodes_; }

  double work_before(Index unit) const override { return static_cast<double>(unit) * separable_unit_flops(size_); }

  Index advance(Interval units) override {
    // A step ends with a radius where it can, so that the sum over mu is finished before radii are added.
    Index end = std::min(units.end, units.begin + blocking_.step_nodes);
    if (const Index boundary = end / nodes_ * nodes_; boundary > units.begin) end = boundary;
    for (Index unit = units.begin; unit < end;) {
      const Index radius = unit / nodes_;
      const Interval nodes{unit - radius * nodes_, std::min(end - radius * nodes_, nodes_)};
      evaluate_p(radius, nodes, 2 * (unit - units.begin));
      unit += nodes.size();
    }
    add_points(2 * (end - units.begin));
    Kokkos::fence();
    return end;
  }

  std::vector<double> sum() const override {
    Array parts({columns_of(cubes_), rows_of(cubes_)});
    download(cubes_, parts.data());
    std::vector<double> result(sum_.size() + size_.products());
    download(sum_, result.data());
    for (Index n = 0; n < parts.size(); ++n) result[sum_.size() + n % size_.products()] += parts.data()[n];
    return result;
  }

 private:
  Index widest_group() const { return blocking_.group_pairs * size_.primordial_pairs; }

  /// P[i, i'](mu) = sum over l of (2l + 1) m q_i q~_i' P_l(mu), times the cube root of the point's weight.
  void evaluate_p(Index radius, Interval nodes, Index first_point) const {
    const Index functions = size_.primordial_functions;
    const double scale = std::cbrt(problem_.radial_weights[radius]);
    executor_.run("Modal::Separable::form_series", columns_of(late_), [&](const auto& worker, Index i) {
      form_series(worker, columns_of(late_, {i, i + 1}), whole(projected_),
                  problem_.projected_row(i / size_.late_functions, 0, radius), size_.radii, borrow(multipoles_), scale,
                  columns_of(series_, {i * functions, (i + 1) * functions}));
    });
    const Index step = blocking_.series_nodes;
    executor_.run("Modal::Separable::sum_series", ceil_div(nodes.size(), step), [&](const auto& worker, Index part) {
      const Interval mine{nodes.begin + part * step, std::min(nodes.end, nodes.begin + (part + 1) * step)};
      const Index first = first_point + 2 * part * step;
      const Block p = rows_of(p_, {first, first + 2 * mine.size()});
      sum_legendre_series(worker, legendre_, mine, whole(series_), p);
      add_cubes(worker, p, columns_of(cubes_, {part, part + 1}));
    });
  }

  /// T[ij, i'j'; k, k'] = sum over points of M[ij, i'j'] P[k, k']. Groups own distinct rows of the result, so the
  /// order in which workers take them has no effect on it.
  void add_points(Index points) const {
    const Index functions = size_.primordial_functions;
    executor_.run("Modal::Separable::contract", length(groups_.groups), [&](const auto& worker, Index item) {
      const LateGroups::Group& group = groups_.groups[item];
      const Interval thirds{group.thirds.begin * functions, group.thirds.end * functions};
      const Block t = t_.block(worker, group.pairs.size() * size_.primordial_pairs, thirds.size());
      for (Index first = 0; first < points; first += blocking_.points) {
        const Interval some{first, std::min(points, first + blocking_.points)};
        const Block minors = minors_.block(worker, some.size(), rows_of(t));
        form_minors(worker, rows_of(p_, some), functions, borrow(late_pairs_), group.pairs.begin, expansion_.pairs(),
                    minors);
        worker.gemm(Op::transposed, Op::plain, minors, block_of(p_, some, thirds), first == 0 ? 0.0 : 1.0, t);
      }
      add_permanents(worker, t, expansion_.three_terms(), size_.primordial_pairs, functions, borrow(members_),
                     group.members, whole(sum_));
    });
  }

  const Problem& problem_;
  ProblemSize size_;
  Index nodes_;
  Blocking blocking_;
  Executor executor_;
  LateGroups groups_;
  Array weighted_late_;

  LegendreViews legendre_;
  Vector<const Index> multipoles_;
  ConstMatrix late_;       ///< (multipole, i)
  ConstMatrix projected_;  ///< (l, Problem::projected_row)
  Vector<const FunctionPair> late_pairs_;
  Vector<const LateGroups::Member> members_;
  PairViews expansion_;

  Matrix series_;   ///< (multipole, i' + p' i)
  Matrix p_;        ///< (point, i' + p' i): the summed series; a column has an odd number of cache lines
  Scratch minors_;  ///< (point, i'j' + pairs ij): the 2 by 2 permanents of P
  Scratch t_;       ///< (i'j' + pairs ij, k' + p' k): those times P, summed over the points
  Matrix sum_;      ///< (n', n)
  Matrix cubes_;    ///< (i' + p' i, part of the nodes)
};

}  // namespace

std::unique_ptr<Job> separable_job(const Problem& problem, const LegendreTable& legendre,
                                   const Parallelism& parallelism) {
  return std::make_unique<SeparableJob>(problem, legendre, parallelism);
}

}  // namespace modal::detail
