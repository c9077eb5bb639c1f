#include "core/kernel_probes.hpp"

#include <KokkosKernels_config.h>

#include "core/gemm.hpp"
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

double multiply_blocks() {
  const Matrix ones("ones", 9, 9);
  const Matrix product("product", 9, 9);
  Kokkos::deep_copy(ones, 1.0);
  gemm(Op::transposed, Op::plain, block_of(ones, {1, 6}, {0, 3}), block_of(ones, {2, 7}, {4, 8}), 0.0,
       block_of(product, {0, 3}, {0, 4}));
  Array result({9, 9});
  download(product, result.data());
  return result(0, 0);
}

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
