#pragma once

// A kernel is written as a sequence of steps that a worker carries out. Each step sees the results of those
// before it. The worker is one of two things:
//
// - a team of host threads, whose members split each step and meet at a barrier after it. A block then stays in their
//   cache from step to step, and each BLAS call runs on one core;
// - the whole execution space, for which each step is a launch over a flattened range.
// Most steps have one form for both. The costliest have one for each (docs/parallel.md).
//
// A KOKKOS_LAMBDA belongs in a .cpp file. nvcc keeps the function that copies one in a variable of each object file, so
// a lambda that two objects compile calls a null pointer. A step that kernels share is therefore a plain function.

#include "core/gemm.hpp"

namespace modal::detail {

class Worker {
 public:
  using HostTeam = Kokkos::TeamPolicy<Kokkos::DefaultHostExecutionSpace>::member_type;
  using Team = Kokkos::TeamPolicy<Space>::member_type;

  /// The most scratch memory that a team may ask for, in doubles: what every backend has at its fastest level.
  static constexpr Index team_scratch = 4000;

  /// The whole execution space. `team_size` is for the steps that launch teams; 0 leaves it to the backend.
  explicit Worker(int team_size = 0) : team_size_(team_size) {}

  /// Makes a worker of one team of host threads, inside a TeamPolicy launch. At most `blas_callers` of its members are
  /// inside the BLAS at once.
  Worker(const HostTeam& team, Index blas_callers)
      : team_(&team), blas_callers_(std::min<Index>(blas_callers, team.team_size())) {}

  bool is_team() const { return space_is_host && team_; }

  /// Which set of scratch buffers is this worker's.
  Index slot() const { return team_ ? team_->league_rank() : 0; }

  /// The calling thread's number in its team, and the size of that.
  Index member() const { return team_ ? team_->team_rank() : 0; }
  Index members() const { return team_ ? team_->team_size() : 1; }

  /// Calls function(i, j) for all i < rows and j < columns of a Block. Vector lanes and device threads run along i.
  template <class Function>
  void for_each(const char* label, Index rows, Index columns, const Function& function) const {
    for_each_run(label, rows, columns, EachRow<Function>{function});
  }

  /// Covers a Block as `for_each` does, but calls function(run, j), which itself loops over an Interval of i.
  template <class Function>
  void for_each_run(const char* label, Index rows, Index columns, const Function& function) const {
    if (!is_team()) return Kokkos::parallel_for(label, Range(0, rows * columns), FlatBlock<Function>{rows, function});
    // No store can alias a copy, so its members stay in registers.
    const Function local = function;  // NOLINT(performance-unnecessary-copy-initialization)
    for_each_item(columns, [&](Index j) { local(Interval{0, rows}, j); });
  }

  /// Calls function(i, run of j) over a Table. Device threads run along i and vector lanes along j, so each has the
  /// unit stride of its own layout.
  template <class Function>
  void for_table(const char* label, Index rows, Index columns, const Function& function) const {
    using Flat = FlatTable<Function>;
    if (!is_team())
      return Kokkos::parallel_for(label, Range(0, rows * ceil_div(columns, Flat::run)), Flat{rows, columns, function});
    const Function local = function;  // NOLINT(performance-unnecessary-copy-initialization)
    for_each_item(rows, [&](Index i) { local(i, Interval{0, columns}); });
  }

  /// Calls function(0), ..., function(count - 1), which need not compile for a device. Only a team has this step.
  template <class Function>
  void for_each_item(Index count, const Function& function) const {
    const Interval mine = part_of({0, count}, member(), members());
    for (Index n = mine.begin; n < mine.end; ++n) function(n);
    team_->team_barrier();
  }

  /// Calls function(team, scratch) in a league of `count` teams, each with this many doubles of scratch memory. Only
  /// the whole space has this step.
  template <class Function>
  void for_each_team(const char* label, Index count, Index doubles, const Function& function) const {
    using Policy = Kokkos::TeamPolicy<Space>;
    const WithScratch<Function> body{doubles, function};
    const auto league = [&](int size) {
      Policy policy(static_cast<int>(count), size);
      policy.set_scratch_size(0, Kokkos::PerTeam(TeamScratch::shmem_size(doubles)));
      return policy;
    };
    const int wanted = team_size_ > 0 ? team_size_ : space_is_host ? 1 : 128;
    Kokkos::parallel_for(label, league(std::min(wanted, league(1).team_size_max(body, Kokkos::ParallelForTag()))),
                         body);
  }

  /// sums(j, 0) += the sum of function(i, j) over i < rows.
  template <class Function>
  void add_down_columns(const char* label, Index rows, const Block& sums, const Function& function) const {
    if (!is_team()) return for_each_team(label, rows_of(sums), 0, ColumnSum<Function>{rows, sums, function});
    for_each_item(rows_of(sums), [&](Index j) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index i = 0; i < rows; ++i) sum += function(i, j);
      sums(j, 0) += sum;
    });
  }

  /// Calls function(n, the block's values) for n < count, for code that only a host has. A device's block goes to the
  /// host first if it `is_read`, and comes back if it `is_written`. Its columns are whole, and keep their stride.
  template <class Value, class Function>
  void on_host(const BlockOf<Value>& block, bool is_read, bool is_written, Index count,
               const Function& function) const {
    if (is_team()) return for_each_item(count, [&](Index n) { function(n, block.data()); });
    const BlockOf<Value> all(block.data(), block.stride(1), block.extent(1));
    const auto host = Kokkos::create_mirror_view(Kokkos::HostSpace(), all);
    Kokkos::fence();
    if (is_read) Kokkos::deep_copy(host, all);
    for_each_on_host("Modal::Worker::on_host", count, [&](Index n) { function(n, host.data()); });
    if (is_written) Kokkos::deep_copy(all, host);
  }

  /// c = op(a) op(b) + beta c, of doubles or floats, each in either layout.
  template <class A, class B, class C>
  void gemm(Op op_a, Op op_b, const A& a, const B& b, double beta, const C& c) const {
    if (member() < blas_callers_) multiply(part_of(product_of(op_a, op_b, a, b, beta, c), member(), blas_callers_));
    if (is_team()) team_->team_barrier();
  }

  /// c[n] = op(a[n]) op(b[n]) + beta c[n] for n < count.
  template <class Real>
  void batched_gemm(Op op_a, Op op_b, Index count, const BatchOf<const Real>& a, const BatchOf<const Real>& b,
                    Real beta, const BatchOf<Real>& c) const {
    if (!is_team() && count > 1) return detail::batched_gemm(op_a, op_b, count, a, b, beta, c, team_size_);
    if (is_team() && count >= members() && blas_callers_ == members())
      return for_each_item(count, [&](Index n) { multiply(product_of(op_a, op_b, a[n], b[n], beta, c[n])); });
    for (Index n = 0; n < count; ++n) gemm(op_a, op_b, a[n], b[n], beta, c[n]);
  }

  // What the steps launch. A device compiler needs these to be public.

  template <class Function>
  struct EachRow {
    Function function;
    KOKKOS_FORCEINLINE_FUNCTION void operator()(Interval run, Index j) const {
      MODAL_SIMD
      for (Index i = run.begin; i < run.end; ++i) function(i, j);
    }
  };

  template <class Function>
  struct FlatBlock {
    Index rows;
    Function function;
    KOKKOS_INLINE_FUNCTION void operator()(Index n) const { function(Interval{n % rows, n % rows + 1}, n / rows); }
  };

  template <class Function>
  struct FlatTable {
    /// A thread takes this many columns, over which it keeps what it has worked out for its row.
    static constexpr Index run = 8;
    Index rows, columns;
    Function function;
    KOKKOS_INLINE_FUNCTION void operator()(Index n) const {
      const Index first = n / rows * run;
      function(n % rows, Interval{first, smaller(first + run, columns)});
    }
  };

  template <class Function>
  struct WithScratch {
    Index doubles;
    Function function;
    KOKKOS_INLINE_FUNCTION void operator()(const Team& team) const {
      function(team, TeamScratch(team.team_scratch(0), doubles).data());
    }
  };

  template <class Function>
  struct ColumnSum {
    Index rows;
    Block sums;
    Function function;
    KOKKOS_INLINE_FUNCTION void operator()(const Team& team, double* /*scratch*/) const {
      const Index j = team.league_rank();
      double sum = 0;
      Kokkos::parallel_reduce(
          Kokkos::TeamThreadRange(team, rows), [&](Index i, double& part) { part += function(i, j); }, sum);
      if (team.team_rank() == 0) sums(j, 0) += sum;
    }
  };

 private:
  using Range = Kokkos::RangePolicy<Space, Kokkos::IndexType<Index>>;
  using TeamScratch = Kokkos::View<double*, Space::scratch_memory_space, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;

  const HostTeam* team_ = nullptr;
  Index blas_callers_ = 1;
  int team_size_ = 0;
};

}  // namespace modal::detail
