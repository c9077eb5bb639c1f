#include "core/gemm.hpp"

#include <KokkosBatched_Gemm_Decl.hpp>
#include <KokkosBatched_Gemm_TeamVector_Impl.hpp>
#include <KokkosBlas3_gemm.hpp>

#include <algorithm>

#include "core/vendor_blas.hpp"

#ifndef KOKKOSKERNELS_ENABLE_TPL_BLAS
extern "C" void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*, const double*,
                       const int*, const double*, const int*, const double*, double*, const int*);
extern "C" void sgemm_(const char*, const char*, const int*, const int*, const int*, const float*, const float*,
                       const int*, const float*, const int*, const float*, float*, const int*);
#endif

namespace modal::detail {
namespace {

const char* letter(Op op) { return op == Op::plain ? "N" : "T"; }

template <class Real, class OfA, class OfB>
struct BatchedProduct {
  using Member = Kokkos::TeamPolicy<Space>::member_type;
  BatchOf<const Real> a, b;
  Real beta;
  BatchOf<Real> c;

  KOKKOS_INLINE_FUNCTION void operator()(const Member& team) const {
    const Index n = team.league_rank();
    KokkosBatched::TeamVectorGemm<Member, OfA, OfB, KokkosBatched::Algo::Gemm::Unblocked>::invoke(team, Real{1}, a[n],
                                                                                                  b[n], beta, c[n]);
  }
};

template <class Product>
void launch(const Product& product, Index count, int team_size) {
  using Policy = Kokkos::TeamPolicy<Space>;
  const int league = static_cast<int>(count);
  const int lanes = space_is_host ? 1 : std::min(32, Policy::vector_length_max());
  const int largest = Policy(league, 1, lanes).team_size_max(product, Kokkos::ParallelForTag());
  const int wanted = team_size > 0 ? team_size : (space_is_host ? 1 : largest);
  Kokkos::parallel_for("Modal::Gemm::batched", Policy(league, std::min(wanted, largest), lanes), product);
}

template <class Value>
void multiply_on_host(Op op_a, Op op_b, Columns<const Value> a, Columns<const Value> b, Value beta, Columns<Value> c) {
  if (c.rows == 0 || c.columns == 0) return;
  const Value one = 1;
#ifdef KOKKOSKERNELS_ENABLE_TPL_BLAS
  const auto view = [](auto m) {
    return block_at<Kokkos::DefaultHostExecutionSpace>(m.data, m.rows, m.columns, m.stride);
  };
  KokkosBlas::gemm(letter(op_a), letter(op_b), one, view(a), view(b), beta, view(c));
#else
  // Built without a BLAS, KokkosBlas would launch a slow kernel of its own, which a team cannot do.
  const auto narrow = [](Index n) { return static_cast<int>(n); };
  const int sizes[] = {narrow(c.rows), narrow(c.columns), narrow(op_a == Op::plain ? a.columns : a.rows)};
  const int strides[] = {narrow(a.stride), narrow(b.stride), narrow(c.stride)};
  const auto call = [&](auto routine) {
    routine(letter(op_a), letter(op_b), sizes, sizes + 1, sizes + 2, &one, a.data, strides, b.data, strides + 1, &beta,
            c.data, strides + 2);
  };
  if constexpr (std::is_same_v<Value, float>) {
    call(sgemm_);
  } else {
    call(dgemm_);
  }
#endif
}

template <class Value>
void multiply_in_space(Product<Value> product) {
  auto& [op_a, op_b, a, b, beta, c] = product;
  if constexpr (space_is_host) {
    multiply_on_host(op_a, op_b, a, b, beta, c);
  } else if (c.rows > 0 && c.columns > 0) {
    // KokkosBlas keeps a small a^T b for a kernel of its own, which adds in any order. It passes on the same product as
    // that of the row-major transposes, b^T a. From version 3.5 on it misreads those if they have one column; but then
    // a is a single column, which is its own transpose in memory.
    if (op_a == Op::transposed && c.rows == 1)
      std::tie(op_a, a) = std::pair(Op::plain, Columns<const Value>{a.data, 1, a.rows, 1});
    const auto left = [](auto m) { return block_at(m.data, m.rows, m.columns, m.stride); };
    const auto right = [](auto m) {
      using Rows = BlockOf<std::remove_pointer_t<decltype(m.data)>, Space, Kokkos::LayoutRight>;
      return Rows(
          Kokkos::subview(Rows(m.data, m.columns, m.stride), Kokkos::ALL(), Kokkos::pair<Index, Index>(0, m.rows)));
    };
    if (op_a == Op::transposed && op_b == Op::plain) {
      KokkosBlas::gemm("N", "T", Value{1}, right(b), right(a), beta, right(c));
    } else {
      KokkosBlas::gemm(letter(op_a), letter(op_b), Value{1}, left(a), left(b), beta, left(c));
    }
  }
}

}  // namespace

void host_gemm(Op op_a, Op op_b, Columns<const double> a, Columns<const double> b, double beta, Columns<double> c) {
  multiply_on_host(op_a, op_b, a, b, beta, c);
}

void host_gemm(Op op_a, Op op_b, Columns<const float> a, Columns<const float> b, float beta, Columns<float> c) {
  multiply_on_host(op_a, op_b, a, b, beta, c);
}

void multiply(const Product<double>& product) { multiply_in_space(product); }

void multiply(const Product<float>& product) { multiply_in_space(product); }

template <class Real>
void batched_gemm(Op op_a, Op op_b, Index count, const BatchOf<const Real>& a, const BatchOf<const Real>& b, Real beta,
                  const BatchOf<Real>& c, int team_size) {
  using Plain = KokkosBatched::Trans::NoTranspose;
  using Transposed = KokkosBatched::Trans::Transpose;
#ifdef MODAL_HAS_VENDOR_BLAS
  if (!space_is_host) return VendorBlas::instance().multiply(op_a, op_b, count, a, b, beta, c);
#endif
  if (op_a == Op::transposed) return launch(BatchedProduct<Real, Transposed, Plain>{a, b, beta, c}, count, team_size);
  if (op_b == Op::transposed) return launch(BatchedProduct<Real, Plain, Transposed>{a, b, beta, c}, count, team_size);
  launch(BatchedProduct<Real, Plain, Plain>{a, b, beta, c}, count, team_size);
}

template void batched_gemm(Op, Op, Index, const BatchOf<const float>&, const BatchOf<const float>&, float,
                           const BatchOf<float>&, int);
template void batched_gemm(Op, Op, Index, const BatchOf<const double>&, const BatchOf<const double>&, double,
                           const BatchOf<double>&, int);

ThreadedProducts::ThreadedProducts()
    : pool_threads_(blas_pool_threads()), callbacks_(Kokkos::Tools::Experimental::get_callbacks()) {
  if (pool_threads_ > 1) set_blas_threads(1);
  Kokkos::Tools::Experimental::set_push_region_callback(nullptr);
  Kokkos::Tools::Experimental::set_pop_region_callback(nullptr);
}

ThreadedProducts::~ThreadedProducts() {
  Kokkos::Tools::Experimental::set_callbacks(callbacks_);
  if (pool_threads_ > 1) set_blas_threads(pool_threads_);
}

}  // namespace modal::detail
