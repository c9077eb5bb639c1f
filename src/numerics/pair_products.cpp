#include "numerics/pair_products.hpp"

#include <algorithm>

#include "numerics/vector_width.hpp"

namespace modal::detail {
namespace {

/// A tile of pairs keeps a register for each.
template <int Bytes>
struct PairTile {
  static constexpr int rows = 4;
  static constexpr int columns = Bytes == 64 ? 5 : 2;

  [[gnu::always_inline]] static void run(const float* const* left, const float* const* right, float* const* out,
                                         Interval points, Interval sets, Index set_stride, float sign) {
    using Pack [[gnu::vector_size(Bytes), gnu::may_alias]] = float;
    for (Index point = points.begin; point < points.end; point += Bytes / sizeof(float)) {
      Pack sums[rows * columns] = {};
      for (Index at = point + sets.begin * set_stride; at < point + sets.end * set_stride; at += set_stride) {
        Pack first[rows];
#pragma GCC unroll 4
        for (int i = 0; i < rows; ++i) first[i] = *reinterpret_cast<const Pack*>(left[i] + at);
#pragma GCC unroll 5
        for (int j = 0; j < columns; ++j) {
          const Pack second = *reinterpret_cast<const Pack*>(right[j] + at);
#pragma GCC unroll 4
          for (int i = 0; i < rows; ++i) sums[i + rows * j] += first[i] * second;
        }
      }
#pragma GCC unroll 20
      for (int n = 0; n < rows * columns; ++n) {
        if (!out[n]) continue;
        Pack& to = *reinterpret_cast<Pack*>(out[n] + point);
        to = sets.begin > 0 ? to + sign * sums[n] : sums[n];
      }
    }
  }
};

template <int Bytes>
void sum_tiles(const std::vector<int>& numbers, Index functions, const float* x, Interval sets, Interval points,
               Index stride, float sign, float* sums) {
  using Tile = PairTile<Bytes>;
  for (Index j = 0; j < functions; j += Tile::columns) {
    for (Index i = 0; i < std::min(j + Tile::columns, functions); i += Tile::rows) {
      const float* left[Tile::rows];
      const float* right[Tile::columns];
      float* out[Tile::rows * Tile::columns];
      for (Index n = 0; n < Tile::rows * Tile::columns; ++n) {
        const Index first = i + n % Tile::rows;
        const Index second = j + n / Tile::rows;
        left[n % Tile::rows] = x + std::min(first, functions - 1) * stride;
        right[n / Tile::rows] = x + std::min(second, functions - 1) * stride;
        const int number = first < functions && second < functions ? numbers[first + functions * second] : -1;
        out[n] = number < 0 ? nullptr : sums + number * stride;
      }
      Instructions<Bytes>::template run<Tile>(+left, +right, +out, points, sets, functions * stride, sign);
    }
  }
}

}  // namespace

PairProducts::PairProducts(const std::vector<std::pair<int, int>>& pairs, Index functions)
    : functions_(functions), numbers_(functions * functions, -1) {
  for (int n = 0; n < length(pairs); ++n) numbers_[pairs[n].first + functions * pairs[n].second] = n;
}

void PairProducts::operator()(const float* x, Index added, Index subtracted, Index points, Index stride,
                              float* sums) const {
  static const int bytes = vector_bytes();
  const auto sum = bytes == 64 ? sum_tiles<64> : bytes == 32 ? sum_tiles<32> : sum_tiles<16>;
  // So many points of so many sets stay in the second-level cache, with their sums.
  constexpr Index run = 128;
  std::vector<Interval> parts;
  for (const Interval sets : {Interval{0, added}, Interval{added, added + subtracted}}) {
    const Index count = std::min(ceil_div(sets.size() * functions_, 512), sets.size());
    for (Index part = 0; part < count; ++part) parts.push_back(part_of(sets, part, count));
  }
  for (Index first = 0; first < points; first += run) {
    const Interval some{first, std::min(first + run, points)};
    for (const Interval& own : parts) {
      for (Index column = own.begin * functions_; column < own.end * functions_; ++column) {
        for (Index point = some.begin; point < some.end; point += 16)
          __builtin_prefetch(x + column * stride + point, 0, 2);
      }
      sum(numbers_, functions_, x, own, some, stride, own.begin < added ? 1 : -1, sums);
    }
  }
}

}  // namespace modal::detail
