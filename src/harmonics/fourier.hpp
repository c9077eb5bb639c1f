#pragma once

#include <map>
#include <memory>
#include <vector>

#include "harmonics/rings.hpp"

namespace modal::detail {

/// Complex Fourier transforms with e^(+i m phi) of the lengths of some rings, by FFTW. Any thread may run them. The
/// other direction is the same with m turned round.
class HostFourier {
 public:
  explicit HostFourier(const std::vector<RingPair>& rings);

  /// Transforms `from` into `to`, and overwrites `from`. Both are distinct arrays of pairs of floats, aligned to 16
  /// bytes.
  void operator()(Index points, float* from, float* to) const;

 private:
  std::map<Index, std::shared_ptr<void>> plans_;
};

}  // namespace modal::detail
