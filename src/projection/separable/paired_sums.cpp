#include "projection/common/kernel_steps.hpp"
#include "projection/separable/late_groups.hpp"
#include "projection/separable/point_sums.hpp"

namespace modal::detail {
namespace {

/// M[ij, i'j'] = P[i, i'] P[j, j'] + P[i, j'] P[j, i'] at each point, for the late pairs from `first_pair` on.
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

/// sum[ijk, i'j'k'] += T[ij, i'j'; k, k'] + T[ij, i'k'; k, j'] + T[ij, j'k'; k, i']
void add_permanents(const Worker& worker, const ConstBlock& t, const ThreeTerms& three_terms, Index pairs,
                    Index functions, const Borrowed<LateGroups::Member>& members, Interval range, const Block& sum) {
  const Index stride = rows_of(t);
  const ConstBlock flat(t.data(), t.size(), 1);
  worker.for_each_run(
      "Modal::Separable::permanents", rows_of(sum), range.size(), KOKKOS_LAMBDA(Interval modes, Index m) {
        const LateGroups::Member member = members(range.begin + m);
        const Index corner = member.pair * pairs + member.third * functions * stride;
        for (Index n = modes.begin; n < modes.end; ++n) {
          double permanent = 0;
          for (Index term = 0; term < 3; ++term) permanent += flat(corner + three_terms.offset(term, n, stride), 0);
          sum(n, member.mode) += permanent;
        }
      });
}

Index late_pairs(const ProblemSize& size) {
  const Index functions = size.fields * size.late_functions;
  return std::max<Index>(functions * functions / 4, 1);
}

/// The late pairs in one product: for a team's cache, or for a whole device.
Index group_pairs(const ProblemSize& size, const Parallelism& parallelism) {
  if (!Executor::takes_teams(parallelism)) return ceil_div(size.fields * size.late_functions, 2);
  return std::clamp<Index>(512 / size.primordial_pairs, 1, ceil_div(late_pairs(size), Index{4} * host_threads()));
}

class PairedSums final : public PointSums {
 public:
  PairedSums(const Problem& problem, Index most_points, const Parallelism& parallelism)
      : size_(problem.size),
        executor_(parallelism, std::max<Index>(late_pairs(size_) / 2, 2)),
        run_points_(executor_.uses_teams() ? 128 : most_points),
        widest_group_(group_pairs(size_, parallelism) * size_.primordial_pairs),
        groups_(group_late_modes(problem.late_modes, group_pairs(size_, parallelism))),
        late_pairs_(upload("Modal::Separable::late_pairs", groups_.pairs)),
        members_(upload("Modal::Separable::members", groups_.members)),
        expansion_(expand_in_pairs(problem.primordial_modes)),
        minors_("Modal::Separable::M", run_points_ * widest_group_, executor_),
        t_("Modal::Separable::T", widest_group_ * size_.products(), executor_),
        sum_("Modal::Separable::sum", size_.primordial_modes, size_.late_modes) {}

  /// T[ij, i'j'; k, k'] = sum over points of M[ij, i'j'] P[k, k']. Groups own distinct rows of the result, so the
  /// order in which workers take them has no effect on it.
  void add(const ConstBlock& p) override {
    const Index functions = size_.primordial_functions;
    executor_.run("Modal::Separable::contract", length(groups_.groups), [&](const Worker& worker, Index item) {
      const LateGroups::Group& group = groups_.groups[item];
      const Interval thirds{group.thirds.begin * functions, group.thirds.end * functions};
      const Block t = t_.block(worker, group.pairs.size() * size_.primordial_pairs, thirds.size());
      for (Index first = 0; first < rows_of(p); first += run_points_) {
        const Interval some{first, std::min(rows_of(p), first + run_points_)};
        const Block minors = minors_.block(worker, some.size(), rows_of(t));
        form_minors(worker, rows_of(p, some), functions, borrow(late_pairs_), group.pairs.begin, expansion_.pairs(),
                    minors);
        worker.gemm(Op::transposed, Op::plain, minors, block_of(p, some, thirds), first == 0 ? 0.0 : 1.0, t);
      }
      add_permanents(worker, t, expansion_.three_terms(), size_.primordial_pairs, functions, borrow(members_),
                     group.members, whole(sum_));
    });
  }

  Array permanents() const override {
    Array result({size_.late_modes, size_.primordial_modes});
    download(sum_, result.data());
    return result;
  }

 private:
  ProblemSize size_;
  Executor executor_;
  Index run_points_;  ///< in one product
  Index widest_group_;
  LateGroups groups_;
  Vector<const FunctionPair> late_pairs_;
  Vector<const LateGroups::Member> members_;
  PairViews expansion_;

  Scratch minors_;  ///< (point, i'j' + pairs ij): the 2 by 2 permanents of P
  Scratch t_;       ///< (i'j' + pairs ij, k' + p' k): those times P, summed over the points
  Matrix sum_;      ///< (n', n)
};

}  // namespace

std::unique_ptr<PointSums> paired_sums(const Problem& problem, Index most_points, const Parallelism& parallelism) {
  return std::make_unique<PairedSums>(problem, most_points, parallelism);
}

}  // namespace modal::detail
