#include <map>

#include "core/memory.hpp"
#include "projection/separable/point_sums.hpp"

namespace modal::detail {
namespace {

/// The columns of P whose products, a b + c d, make one factor.
struct Factor {
  int a, b, c, d;
};

void form_factors(const Worker& worker, const ConstBlock& p, const Borrowed<Factor>& factors, Index first,
                  const Block& values) {
  worker.for_each(
      "Modal::Gram::factors", rows_of(values), columns_of(values), KOKKOS_LAMBDA(Index point, Index n) {
        const Factor factor = factors(first + n);
        values(point, n) = p(point, factor.a) * p(point, factor.b) + p(point, factor.c) * p(point, factor.d);
      });
}

void gather_columns(const Worker& worker, const ConstBlock& p, const Borrowed<int>& columns, const Block& values) {
  worker.for_each(
      "Modal::Gram::singles", rows_of(values), columns_of(values),
      KOKKOS_LAMBDA(Index point, Index n) { values(point, n) = p(point, columns(n)); });
}

Index lower_triangle(Index a, Index b) { return a < b ? lower_triangle(b, a) : a * (a + 1) / 2 + b; }

class FactorisedSums final : public PointSums {
 public:
  FactorisedSums(const Problem& problem, const Parallelism& parallelism) : executor_(parallelism) {
    const int p = static_cast<int>(problem.size.late_functions);
    const auto column = [&](int late, int other) {
      return static_cast<int>(other + problem.size.primordial_functions * late);
    };
    std::map<std::pair<int, int>, Index> pair_numbers;
    std::map<int, Index> single_numbers;
    std::vector<std::pair<int, int>> pairs;
    std::vector<int> singles;
    for (const auto& [i, j, k] : problem.late_modes) {
      const std::pair pair = j < p ? std::pair(i, j) : std::pair(j, k);
      const int single = j < p ? k : i;
      if (pair_numbers.emplace(pair, length(pairs)).second) pairs.push_back(pair);
      if (single_numbers.emplace(single, length(singles)).second) singles.push_back(single);
      places_.emplace_back(pair_numbers[pair], single_numbers[single]);
    }
    std::vector<Factor> factors;
    std::vector<int> columns;
    for (Index n = 0; n < length(pairs); ++n) {
      const auto [i, j] = pairs[n];
      for (Index m = 0; m <= n; ++m) {
        factors.push_back({column(i, pairs[m].first), column(j, pairs[m].second), column(i, pairs[m].second),
                           column(j, pairs[m].first)});
      }
    }
    for (Index n = 0; n < length(singles); ++n) {
      for (Index m = 0; m <= n; ++m) columns.push_back(column(singles[n], singles[m]));
    }
    factors_ = upload("Modal::Gram::factor_columns", factors);
    columns_ = upload("Modal::Gram::single_columns", columns);
    sum_ = Matrix("Modal::Gram::sum", columns.size(), factors.size());
  }

  void add(const ConstBlock& p) override {
    const Index run = executor_.uses_teams() ? 128 : rows_of(p);
    const Index tile = executor_.uses_teams() ? 256 : 4096;
    const Matrix singles = uninitialised("Modal::Gram::singles", rows_of(p), rows_of(sum_));
    gather_columns(Worker(), p, borrow(columns_), whole(singles));
    const Scratch scratch("Modal::Gram::factors", run * tile, executor_);
    executor_.run("Modal::Gram::contract", ceil_div(columns_of(sum_), tile), [&](const Worker& worker, Index item) {
      const Interval own{item * tile, std::min((item + 1) * tile, columns_of(sum_))};
      for (Index first = 0; first < rows_of(p); first += run) {
        const Interval some{first, std::min(rows_of(p), first + run)};
        const Block values = scratch.block(worker, some.size(), own.size());
        form_factors(worker, rows_of(p, some), borrow(factors_), own.begin, values);
        worker.gemm(Op::transposed, Op::plain, rows_of(singles, some), values, 1.0, columns_of(sum_, own));
      }
    });
    Kokkos::fence();
  }

  Array permanents() const override {
    Array sums({columns_of(sum_), rows_of(sum_)});
    download(sum_, sums.data());
    Array result = large_array({length(places_), length(places_)});
    double* out = result.data();
    for (const auto& [pair, single] : places_) {
      for (const auto& [other_pair, other_single] : places_)
        *out++ = sums(lower_triangle(pair, other_pair), lower_triangle(single, other_single));
    }
    return result;
  }

 private:
  Executor executor_;
  std::vector<std::pair<Index, Index>> places_;  ///< of each mode: the numbers of its pair and of its single function
  Vector<const Factor> factors_;                 ///< for each two pairs
  Vector<const int> columns_;                    ///< of P, for each two single functions
  Matrix sum_;                                   ///< (two single functions, two pairs)
};

}  // namespace

std::unique_ptr<PointSums> factorised_sums(const Problem& problem, const Parallelism& parallelism) {
  return std::make_unique<FactorisedSums>(problem, parallelism);
}

}  // namespace modal::detail
