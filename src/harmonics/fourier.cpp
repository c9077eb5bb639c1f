#include "harmonics/fourier.hpp"

#include <fftw3.h>

#include <new>

namespace modal::detail {

RingTransforms::RingTransforms(const std::vector<RingPair>& rings, Direction direction) {
  for (const RingPair& ring : rings) {
    std::shared_ptr<void>& plan = plans_[ring.points];
    if (plan) continue;
    const std::unique_ptr<fftwf_complex, void (*)(void*)> buffer(fftwf_alloc_complex(2 * ring.points), fftwf_free);
    if (!buffer) throw std::bad_alloc();
    // A measured plan would differ from run to run, and the last bits with it.
    plan.reset(
        fftwf_plan_dft_1d(static_cast<int>(ring.points), buffer.get(), buffer.get() + ring.points,
                          direction == to_points ? FFTW_BACKWARD : FFTW_FORWARD, FFTW_ESTIMATE | FFTW_DESTROY_INPUT),
        fftwf_destroy_plan);
  }
}

void RingTransforms::operator()(Index points, float* from, float* to) const {
  fftwf_execute_dft(static_cast<fftwf_plan>(plans_.at(points).get()), reinterpret_cast<fftwf_complex*>(from),
                    reinterpret_cast<fftwf_complex*>(to));
}

}  // namespace modal::detail
