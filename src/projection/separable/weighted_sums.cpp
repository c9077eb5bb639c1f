#include <map>

#include "projection/separable/point_sums.hpp"

namespace modal::detail {
namespace {

/// A primordial mode (a, b, c) less its first function, with its weight.
struct WeightedPair {
  int b, c;
  double weight;
};

/// S[ij] = the sum over some modes of weight (P[i, b] P[j, c] + P[i, c] P[j, b]), for the late pairs (i, j) with i <=
/// j.
void sum_minors(const Worker& worker, const ConstBlock& p, Index functions, Index j,
                const Borrowed<WeightedPair>& modes, Interval some, const Block& minors) {
  worker.for_each_run(
      "Modal::Separable::weighted_minors", rows_of(minors), columns_of(minors),
      KOKKOS_LAMBDA(Interval points, Index i) {
        double* out = &minors(0, i);
        for (Index n = some.begin; n < some.end; ++n) {
          const WeightedPair mode = modes(n);
          const double* const left[] = {&p(0, i * functions + mode.b), &p(0, i * functions + mode.c)};
          const double* const right[] = {&p(0, j * functions + mode.c), &p(0, j * functions + mode.b)};
          MODAL_SIMD
          for (Index point = points.begin; point < points.end; ++point) {
            const double minor = left[0][point] * right[0][point] + left[1][point] * right[1][point];
            out[point] = (n > some.begin ? out[point] : 0) + mode.weight * minor;
          }
        }
      });
}

class WeightedSums final : public PointSums {
 public:
  WeightedSums(const Problem& problem, Index most_points, const Parallelism& parallelism)
      : late_modes_(problem.late_modes),
        functions_(problem.size.primordial_functions),
        late_(problem.late.extent(0)),
        executor_(parallelism, late_),
        run_points_(executor_.uses_teams() ? 256 : most_points),
        minors_("Modal::Separable::S", run_points_ * late_, executor_),
        sum_("Modal::Separable::U", late_, late_ * late_) {
    std::map<int, std::vector<WeightedPair>> by_first;
    for (Index n = 0; n < length(problem.primordial_modes); ++n) {
      const auto [a, b, c] = problem.primordial_modes[n];
      by_first[a].push_back({b, c, problem.mode_weights[n]});
    }
    std::vector<WeightedPair> all;
    for (const auto& [a, own] : by_first) {
      groups_.push_back({a, {length(all), length(all) + length(own)}});
      all.insert(all.end(), own.begin(), own.end());
    }
    modes_ = upload("Modal::Separable::weighted_modes", all);
  }

  /// U[k; ij] = the sum over the points and over the first functions a of P[k, a] S[ij]. Each j has its own columns.
  void add(const ConstBlock& p) override {
    executor_.run("Modal::Separable::weighted", late_, [&](const Worker& worker, Index item) {
      const Index j = late_ - 1 - item;
      for (Index first = 0; first < rows_of(p); first += run_points_) {
        const ConstBlock some = rows_of(p, {first, std::min(rows_of(p), first + run_points_)});
        const Block minors = minors_.block(worker, rows_of(some), j + 1);
        const auto stride = static_cast<Index>(some.stride(1));
        for (const auto& [a, modes] : groups_) {
          sum_minors(worker, some, functions_, j, borrow(modes_), modes, minors);
          worker.gemm(Op::transposed, Op::plain,
                      block_at(some.data() + a * stride, rows_of(some), late_, functions_ * stride), minors, 1.0,
                      columns_of(sum_, {j * late_, j * late_ + j + 1}));
        }
      }
    });
  }

  Array permanents() const override {
    Array u({late_, late_, late_});
    download(sum_, u.data());
    Array result({length(late_modes_), 1});
    for (Index n = 0; n < length(late_modes_); ++n) {
      const auto [i, j, k] = late_modes_[n];
      result(n, 0) = u(j, i, k) + u(k, i, j) + u(k, j, i);
    }
    return result;
  }

 private:
  std::vector<Mode> late_modes_;
  Index functions_, late_;  ///< the primordial functions, and the late ones of all fields
  Executor executor_;
  Index run_points_;                                ///< in one product
  std::vector<std::pair<Index, Interval>> groups_;  ///< each first function, with its modes
  Vector<const WeightedPair> modes_;
  Scratch minors_;  ///< (point, i)
  Matrix sum_;      ///< (k, i + late j)
};

}  // namespace

std::unique_ptr<PointSums> weighted_sums(const Problem& problem, Index most_points, const Parallelism& parallelism) {
  return std::make_unique<WeightedSums>(problem, most_points, parallelism);
}

}  // namespace modal::detail
