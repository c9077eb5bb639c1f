#pragma once

#include <map>
#include <memory>
#include <vector>

#include "harmonics/rings.hpp"

namespace modal::detail {

/// Complex Fourier transforms of the lengths of some rings, by FFTW. Any thread may run them.
class RingTransforms {
 public:
  enum Direction { to_points, to_waves };

  RingTransforms(const std::vector<RingPair>& rings, Direction direction);

  /// Both hold pairs of floats, are aligned to 64 bytes and do not overlap. `from` is spoilt.
  void operator()(Index points, float* from, float* to) const;

 private:
  std::map<Index, std::shared_ptr<void>> plans_;
};

}  // namespace modal::detail
