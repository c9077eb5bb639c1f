#include "core/trial_kernels.hpp"

#include <KokkosKernels_config.h>

#include "core/executor.hpp"
#include "core/processors.hpp"
#include "numerics/bessel.hpp"

namespace modal::testing {
namespace {

using namespace detail;

std::vector<std::string> events;

struct BesselRows {
  Block values;
  Index first;
  KOKKOS_INLINE_FUNCTION double& operator()(int lane, Index l) const { return values(first + lane, l); }
};

/// Lets `use` have the values as a padded block of the execution space, and returns them afterwards.
template <class Layout, class Use>
Array with_block_of(Array values, const Use& use) {
  const Index rows = values.extent(0);
  const Index columns = values.extent(1);
  const Kokkos::View<double**, Layout, Space> padded("padded", rows + 3, columns + 2);
  const auto host = Kokkos::create_mirror_view(padded);
  for (Index n = 0; n < values.size(); ++n) host(1 + n / columns, 2 + n % columns) = values.data()[n];
  Kokkos::deep_copy(padded, host);
  use(block_of(padded, {1, 1 + rows}, {2, 2 + columns}));
  Kokkos::deep_copy(host, padded);
  for (Index n = 0; n < values.size(); ++n) values.data()[n] = host(1 + n / columns, 2 + n % columns);
  return values;
}

template <class Use>
Array with_block(const Array& values, bool is_row_major, const Use& use) {
  return is_row_major ? with_block_of<Kokkos::LayoutRight>(values, use)
                      : with_block_of<Kokkos::LayoutLeft>(values, use);
}

}  // namespace

Array bessel_in_lanes(const std::vector<double>& x, const std::vector<int>& ell) {
  const auto arguments = upload("x", x);
  const auto multipoles = upload("ell", ell);
  const Matrix storage("j", x.size(), ell.size());
  const Block values = whole(storage);
  const Index count = length(ell);
  Kokkos::parallel_for(
      "bessel", Kokkos::RangePolicy<Space>(0, x.size() / 4), KOKKOS_LAMBDA(Index group) {
        const double lanes[] = {arguments(4 * group), arguments(4 * group + 1), arguments(4 * group + 2),
                                arguments(4 * group + 3)};
        spherical_bessel(lanes, multipoles, count, BesselRows{values, 4 * group});
      });
  Array result({length(ell), length(x)});
  download(storage, result.data());
  return result;
}

std::vector<std::string> tool_events(const std::function<void()>& action) {
  namespace tools = Kokkos::Tools::Experimental;
  events.clear();
  const tools::EventSet earlier = tools::get_callbacks();
  tools::set_push_region_callback([](const char* name) { events.emplace_back(name); });
  tools::set_begin_parallel_for_callback(
      [](const char* name, std::uint32_t, std::uint64_t*) { events.emplace_back(name); });
  action();
  tools::set_callbacks(earlier);
  return events;
}

Array multiply_blocks(const Array& a, const Array& b, Op op_a, Op op_b, int row_major) {
  Array product;
  const Index rows = a.extent(op_a == Op::plain ? 0 : 1);
  const Index columns = b.extent(op_b == Op::plain ? 1 : 0);
  with_block(a, row_major & 1, [&](const auto& left) {
    with_block(b, row_major & 2, [&](const auto& right) {
      product = with_block(Array({rows, columns}), row_major & 4,
                           [&](const auto& c) { Worker().gemm(op_a, op_b, left, right, 0.0, c); });
    });
  });
  return product;
}

bool tables_have_layout_of_backend() {
  const Array array({3, 5});
  const Table table = as_table("table", array);
  return table.stride(space_is_host ? 1 : 0) == 1 && table.stride(space_is_host ? 0 : 1) > 1;
}

std::vector<std::vector<int>> processors_of_first_team() {
  const Executor executor({}, 1);
  std::vector<std::vector<int>> processors(executor.team_size());
  executor.run("team", 1, [&](const Worker& team, Index) { processors[team.member()] = affinity_of(0); });
  return processors;
}

Array square_with_one_caller(const Array& matrix) {
  const Index size = matrix.extent(0);
  Array square({size, size});
  const ConstBlock factor(matrix.data(), size, size);
  const Block product(square.data(), size, size);
  const ThreadedProducts scope;
  const Kokkos::TeamPolicy<Kokkos::DefaultHostExecutionSpace> one_team(1, host_threads());
  Kokkos::parallel_for("square", one_team, [&](const Worker::HostTeam& team) {
    Worker(team, 1).gemm(Op::plain, Op::plain, factor, factor, 1.0, product);
  });
  return square;
}

Index default_team_size() { return Executor({}).team_size(); }

bool has_blas() {
#if defined(KOKKOSKERNELS_ENABLE_TPL_CUBLAS) || defined(KOKKOSKERNELS_ENABLE_TPL_ROCBLAS)
  return true;
#elif defined(KOKKOSKERNELS_ENABLE_TPL_BLAS)
  return space_is_host;
#else
  return false;
#endif
}

}  // namespace modal::testing
