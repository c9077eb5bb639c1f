#include "harmonics/fourier.hpp"

#include <dlfcn.h>
#include <fftw3.h>

#include <cstdlib>
#include <new>

namespace modal::detail {
namespace {

/// FFTW's planner is shared with the host program. While this lasts it knows nothing and plans for one thread.
class BlankPlanner : Pinned {
 public:
  BlankPlanner() : wisdom_(fftwf_export_wisdom_to_string(), std::free) {
    // These are there only if the host program has FFTW's library of threads.
    const auto get_threads = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "fftwf_planner_nthreads"));
    threads_ = get_threads ? get_threads() : 1;
    plan_for(1);
    fftwf_forget_wisdom();
  }
  ~BlankPlanner() {
    fftwf_forget_wisdom();
    if (wisdom_) fftwf_import_wisdom_from_string(wisdom_.get());
    plan_for(threads_);
  }

 private:
  void plan_for(int threads) const {
    if (threads_ > 1) reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "fftwf_plan_with_nthreads"))(threads);
  }

  std::unique_ptr<char, void (*)(void*)> wisdom_;
  int threads_;
};

}  // namespace

HostFourier::HostFourier(const std::vector<RingPair>& rings) {
  const BlankPlanner planner;
  for (const RingPair& ring : rings) {
    std::shared_ptr<void>& plan = plans_[ring.points];
    if (plan) continue;
    const std::unique_ptr<fftwf_complex, void (*)(void*)> buffer(fftwf_alloc_complex(2 * ring.points), fftwf_free);
    if (!buffer) throw std::bad_alloc();
    // A measured plan would differ from run to run, and the last bits with it.
    plan.reset(fftwf_plan_dft_1d(static_cast<int>(ring.points), buffer.get(), buffer.get() + ring.points, FFTW_BACKWARD,
                                 FFTW_ESTIMATE | FFTW_DESTROY_INPUT),
               fftwf_destroy_plan);
  }
}

void HostFourier::operator()(Index points, float* from, float* to) const {
  fftwf_execute_dft(static_cast<fftwf_plan>(plans_.at(points).get()), reinterpret_cast<fftwf_complex*>(from),
                    reinterpret_cast<fftwf_complex*>(to));
}

}  // namespace modal::detail
