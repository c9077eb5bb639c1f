#include "harmonics/ring_grid.hpp"

#ifdef MODAL_HAS_CUFFT
#include <cufft.h>

#include <array>
#include <map>
#include <stdexcept>

// An emulated cuFFT may lack this call. Each plan then has a work area of its own.
#pragma weak cufftSetWorkArea
#else
#include "harmonics/fourier.hpp"
#endif

namespace modal::detail {

#ifdef MODAL_HAS_CUFFT

const double RingGrid::work_per_byte = 8;

/// Keeps a plan for each shape of a run. They run one after another on Kokkos's stream, so one work area serves all.
class RingGrid::Library {
 public:
  explicit Library(const std::vector<RingPair>& /*rings*/) {}
  ~Library() {
    for (const auto& plan : plans_) cufftDestroy(plan.second);
  }

  void transform(const Worker& /*device*/, Index points, Index count, Index distance, const Floats& from,
                 const Floats& to) {
    const Shape shape{static_cast<int>(points), static_cast<int>(count), static_cast<int>(distance / 2)};
    if (plans_.count(shape) == 0) make_plan(shape);
    if (work_.size() > 0) check(cufftSetWorkArea(plans_[shape], work_.data()));
    check(cufftExecC2C(plans_[shape], reinterpret_cast<cufftComplex*>(from.data()),
                       reinterpret_cast<cufftComplex*>(to.data()), CUFFT_INVERSE));
  }

 private:
  using Shape = std::array<int, 3>;  ///< the points, the transforms, and the distance between those

  static void check(cufftResult status) {
    if (status != CUFFT_SUCCESS) throw std::runtime_error("cuFFT failed with status " + std::to_string(status));
  }

  void make_plan(Shape shape) {
    cufftHandle& plan = plans_[shape];
    int* size = shape.data();
    std::size_t bytes = 0;
    if (cufftSetWorkArea) {
      check(cufftCreate(&plan));
      check(cufftSetAutoAllocation(plan, 0));
      check(cufftMakePlanMany(plan, 1, size, size, 1, shape[2], size, 1, shape[2], CUFFT_C2C, shape[1], &bytes));
    } else {
      check(cufftPlanMany(&plan, 1, size, size, 1, shape[2], size, 1, shape[2], CUFFT_C2C, shape[1]));
    }
    check(cufftSetStream(plan, Space().cuda_stream()));
    if (bytes <= work_.size()) return;
    Kokkos::fence();
    work_ = {};
    work_ = Vector<char>(Kokkos::view_alloc(Kokkos::WithoutInitializing, "Modal::Harmonics::fourier"), bytes);
  }

  std::map<Shape, cufftHandle> plans_;
  Vector<char> work_;
};

#else

const double RingGrid::work_per_byte = 0;

class RingGrid::Library {
 public:
  explicit Library(const std::vector<RingPair>& rings) : fourier_(rings) {}

  void transform(const Worker& worker, Index points, Index count, Index distance, const Floats& from,
                 const Floats& to) const {
    std::vector<float> copy(space_is_host ? 0 : distance * count);
    if (!space_is_host)
      Kokkos::deep_copy(BlockOf<float, Kokkos::HostSpace>(copy.data(), distance, count),
                        Floats(from.data(), distance, count));
    float* source = space_is_host ? from.data() : copy.data();
    worker.on_host(to, false, true, count,
                   [&](Index n, float* target) { fourier_(points, source + n * distance, target + n * distance); });
  }

 private:
  HostFourier fourier_;
};

#endif

RingGrid::RingGrid(std::vector<RingPair> rings)
    : rings_(std::move(rings)),
      views_(upload("Modal::Harmonics::rings", rings_)),
      library_(std::make_unique<Library>(rings_)) {}

RingGrid::~RingGrid() = default;

std::vector<RingRun> RingGrid::runs_in(Interval block, Index most_rows) const {
  std::vector<RingRun> runs;
  for (Index n = block.begin; n < block.end; ++n) {
    const Index points = rings_[n].points;
    if (runs.empty() || runs.back().points != points || runs.back().rows() + 2 * points > most_rows)
      runs.push_back({{n, n}, points, 0});
    runs.back().rings.end = n + 1;
    runs.back().highest_m = rings_[n].highest_m;
  }
  return runs;
}

void RingGrid::transform(const Worker& worker, const RingRun& run, const Floats& from, const Floats& to) const {
  const Index pairs = run.rings.size();
  library_->transform(worker, run.points, pairs * columns_of(from), run.stride() / pairs, from, to);
}

}  // namespace modal::detail
