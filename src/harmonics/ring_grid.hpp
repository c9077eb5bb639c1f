#pragma once

#include <memory>
#include <vector>

#include "core/worker.hpp"
#include "harmonics/rings.hpp"

namespace modal::detail {

using Floats = BlockOf<float>;
using ConstFloats = BlockOf<const float>;

/// Rings with equal numbers of points, which a step takes together. A matrix of their maps has a row for each point of
/// each pair, with the two rings of a pair in turn, and a column for each map.
struct RingRun {
  Interval rings;
  Index points;
  Index highest_m;

  Index rows() const { return 2 * points * rings.size(); }

  /// Returns the stride of a matrix of maps. For a single pair of rings it is an odd number of cache lines.
  Index stride() const { return rings.size() > 1 ? rows() : round_up(rows(), 16) | 16; }
};

/// Rings in the execution space, with their Fourier transforms: cuFFT's on a CUDA device, else FFTW's on the host.
class RingGrid : Pinned {
 public:
  /// The most work memory that the library takes for each byte that it transforms. cuFFT's manual gives 8.
  static const double work_per_byte;

  explicit RingGrid(std::vector<RingPair> rings);
  ~RingGrid();

  const std::vector<RingPair>& rings() const { return rings_; }
  Borrowed<RingPair> views() const { return borrow(views_); }

  /// Cuts the block into runs, each of which has at most `most_rows` rows or else a single pair of rings.
  std::vector<RingRun> runs_in(Interval block, Index most_rows) const;

  /// Sums the series in e^(i m phi) at the points of each ring. It overwrites `from`.
  void transform(const Worker& worker, const RingRun& run, const Floats& from, const Floats& to) const;

 private:
  class Library;

  std::vector<RingPair> rings_;
  Vector<const RingPair> views_;
  std::unique_ptr<Library> library_;
};

}  // namespace modal::detail
