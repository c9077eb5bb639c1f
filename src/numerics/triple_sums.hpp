#pragma once

// The sums over points of x_i x_j x_k for a list of modes (i, j, k), in the vector registers of one host core.
//
// The modes with one middle function j fill a rectangle of (i, k). A tile of it keeps one register for each mode, with
// the points along its lanes, so that each mode costs one multiply-add a point.

#include <modal/basis/mode.hpp>

#include <vector>

#include "core/common.hpp"
#include "numerics/vector_width.hpp"

namespace modal::detail {

/// sum = a + sign b + c, in the widest vectors; c may be null.
void add_three(const double* a, double sign, const double* b, const double* c, Index count, double* sum);

template <class Real>
class TripleSums {
 public:
  /// The number of points, and the stride, must be multiples of this.
  static constexpr Index granule = 64 / sizeof(Real);

  /// The modes are sorted triples. `bytes` is 16, 32 or 64, and at most vector_bytes().
  explicit TripleSums(const std::vector<Mode>& modes, int bytes = vector_bytes());

  /// How many values the partial sums of the lanes take.
  Index lane_values() const { return slots_ * bytes_ / Index{sizeof(Real)}; }

  /// How many points of all the functions fit the first-level cache.
  Index cached_points() const { return cached_points_; }

  /// Adds to `lanes`, or sets them if `is_first`. Function i is at x + i * stride. All is aligned to 64 bytes.
  void add(const Real* x, Index stride, Index points, Real* lanes, bool is_first) const;

  /// sums[n] += factor times the sum of mode n.
  void reduce(const Real* lanes, double factor, double* sums) const;

  using Kernel = void (*)(const Real* middle, const Real* few, const Real* many, Index stride, Index points,
                          Real* lanes, bool is_first);

 private:
  struct Tile {
    Kernel kernel;
    Index middle, first_few, first_many, first_slot;
  };

  int bytes_;
  Index cached_points_;
  Index slots_ = 0;
  std::vector<Tile> tiles_;
  std::vector<Index> slot_of_mode_;
};

}  // namespace modal::detail
