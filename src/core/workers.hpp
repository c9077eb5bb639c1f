#pragma once

// A kernel is written once, as a sequence of steps that a worker carries out. The two workers have one interface:
//
//   slot()                                   which set of scratch buffers is this worker's
//   for_each(label, rows, columns, f)        f(i, j) for all i < rows, j < columns, independently; i runs fastest
//   for_each_run(label, rows, columns, f)    the same, but f(run, j) loops over an Interval of i itself
//   add_down_columns(label, rows, sums, f)   sums(j, 0) += the sum of f(i, j) over i < rows
//   on_host(from, to, f)                     f(column of from, column of to) for each column, for host libraries
//   gemm(op_a, op_b, a, b, beta, c)          c = op(a) op(b) + beta c, of doubles or floats
//   batched_gemm(op_a, count, a, b, c)       c[n] = op(a[n]) b[n]
//
// Each step sees the results of those before it.

#include "core/gemm.hpp"

namespace modal::detail {

/// The whole execution space: each step is a launch of its own.
class BatchWorker {
 public:
  explicit BatchWorker(int team_size) : team_size_(team_size) {}

  static Index slot() { return 0; }

  template <class Function, bool InRuns>
  struct Flattened {
    Index rows;
    Function function;
    KOKKOS_INLINE_FUNCTION void operator()(Index n) const {
      if constexpr (InRuns) {
        function(Interval{n % rows, n % rows + 1}, n / rows);
      } else {
        function(n % rows, n / rows);
      }
    }
  };

  template <class Function>
  void for_each(const char* label, Index rows, Index columns, const Function& function) const {
    Kokkos::parallel_for(label, Policy(0, rows * columns), Flattened<Function, false>{rows, function});
  }

  template <class Function>
  void for_each_run(const char* label, Index rows, Index columns, const Function& function) const {
    Kokkos::parallel_for(label, Policy(0, rows * columns), Flattened<Function, true>{rows, function});
  }

  template <class Function>
  struct ColumnSum {
    Index rows;
    Block sums;
    Function function;

    KOKKOS_INLINE_FUNCTION void operator()(const Kokkos::TeamPolicy<Space>::member_type& team) const {
      const Index j = team.league_rank();
      double sum = 0;
      Kokkos::parallel_reduce(
          Kokkos::TeamThreadRange(team, rows), [&](Index i, double& part) { part += function(i, j); }, sum);
      if (team.team_rank() == 0) sums(j, 0) += sum;
    }
  };

  /// A team for each column.
  template <class Function>
  static void add_down_columns(const char* label, Index rows, const Block& sums, const Function& function) {
    Kokkos::parallel_for(label, Kokkos::TeamPolicy<Space>(static_cast<int>(rows_of(sums)), Kokkos::AUTO),
                         ColumnSum<Function>{rows, sums, function});
  }

  /// The blocks go to the host and back, if they are not there.
  template <class Value, class Function>
  static void on_host(const BlockOf<Value>& from, const BlockOf<Value>& to, const Function& function) {
    const auto whole_columns = [](const BlockOf<Value>& block) {
      return BlockOf<Value>(block.data(), block.stride(1), block.extent(1));
    };
    const auto source = Kokkos::create_mirror_view_and_copy(Kokkos::HostSpace(), whole_columns(from));
    const auto target = Kokkos::create_mirror_view(Kokkos::HostSpace(), whole_columns(to));
    Kokkos::fence();
    for_each_on_host("Modal::Worker::on_host", columns_of(from),
                     [&](Index j) { function(&source(0, j), &target(0, j)); });
    Kokkos::deep_copy(whole_columns(to), target);
  }

  template <class Value>
  static void gemm(Op op_a, Op op_b, const FactorOf<Value>& a, const FactorOf<Value>& b, double beta,
                   const BlockOf<Value>& c) {
    detail::gemm(op_a, op_b, a, b, beta, c);
  }

  void batched_gemm(Op op_a, Index count, const ConstBatch& a, const ConstBatch& b, const Batch& c) const {
    detail::batched_gemm(op_a, count, a, b, c, team_size_);
  }

 private:
  using Policy = Kokkos::RangePolicy<Space, Kokkos::IndexType<Index>>;

  int team_size_;
};

/// One team of host threads inside a TeamPolicy launch. Its members split each step and meet at a barrier after it,
/// so a block stays in their cache from step to step and each BLAS call runs on one core.
class TeamWorker {
 public:
  using Member = Kokkos::TeamPolicy<Kokkos::DefaultHostExecutionSpace>::member_type;

  explicit TeamWorker(const Member& team) : team_(team) {}

  Index slot() const { return team_.league_rank(); }
  Index member() const { return team_.team_rank(); }

  template <class Function>
  void for_each(const char* label, Index rows, Index columns, const Function& function) const {
    for_each_run(label, rows, columns, [function](Interval run, Index j) {
#pragma omp simd
      for (Index i = run.begin; i < run.end; ++i) function(i, j);
    });
  }

  template <class Function>
  void for_each_run(const char* /*label*/, Index rows, Index columns, const Function& function) const {
    // No store can alias a copy, so its members stay in registers.
    const Function local = function;  // NOLINT(performance-unnecessary-copy-initialization)
    const Interval mine = my_part(columns);
    for (Index j = mine.begin; j < mine.end; ++j) local(Interval{0, rows}, j);
    team_.team_barrier();
  }

  template <class Function>
  void add_down_columns(const char* /*label*/, Index rows, const Block& sums, const Function& function) const {
    for_each_item(rows_of(sums), [&](Index j) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index i = 0; i < rows; ++i) sum += function(i, j);
      sums(j, 0) += sum;
    });
  }

  /// Calls function(0), ..., function(count - 1), which need not compile for a device. Only teams have this step.
  template <class Function>
  void for_each_item(Index count, const Function& function) const {
    const Interval mine = my_part(count);
    for (Index n = mine.begin; n < mine.end; ++n) function(n);
    team_.team_barrier();
  }

  template <class Value, class Function>
  void on_host(const BlockOf<Value>& from, const BlockOf<Value>& to, const Function& function) const {
    for_each_item(columns_of(from), [&](Index j) { function(&from(0, j), &to(0, j)); });
  }

  template <class Value>
  void gemm(Op op_a, Op op_b, const FactorOf<Value>& a, const FactorOf<Value>& b, double beta,
            const BlockOf<Value>& c) const {
    if (rows_of(c) >= columns_of(c)) {
      const Interval mine = my_part(rows_of(c));
      if (mine.size() > 0) {
        detail::gemm(op_a, op_b, op_a == Op::plain ? rows_of(a, mine) : columns_of(a, mine), b, beta, rows_of(c, mine));
      }
    } else if (const Interval mine = my_part(columns_of(c)); mine.size() > 0) {
      detail::gemm(op_a, op_b, a, op_b == Op::plain ? columns_of(b, mine) : rows_of(b, mine), beta,
                   columns_of(c, mine));
    }
    team_.team_barrier();
  }

  void batched_gemm(Op op_a, Index count, const ConstBatch& a, const ConstBatch& b, const Batch& c) const {
    if (count < team_.team_size()) {
      for (Index n = 0; n < count; ++n) gemm(op_a, Op::plain, a[n], b[n], 0.0, c[n]);
      return;
    }
    const Interval mine = my_part(count);
    for (Index n = mine.begin; n < mine.end; ++n) detail::gemm(op_a, Op::plain, a[n], b[n], 0.0, c[n]);
    team_.team_barrier();
  }

 private:
  Interval my_part(Index count) const { return part_of({0, count}, team_.team_rank(), team_.team_size()); }

  const Member& team_;
};

}  // namespace modal::detail
