#include "numerics/triple_sums.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <utility>

namespace modal::detail {
namespace {

/// A tile has a register for each mode, one for each of its few functions times the middle one, and one to spare.
constexpr int most_few(int bytes) { return bytes == 64 ? 3 : 2; }
constexpr int most_many(int bytes) { return bytes == 64 ? 8 : 6; }

template <class Real, int Bytes, int Few, int Many>
[[gnu::always_inline]] inline void sum_tile(const Real* middle, const Real* few, const Real* many, Index stride,
                                            Index points, Real* lanes, bool is_first) {
  using Pack [[gnu::vector_size(Bytes), gnu::may_alias]] = Real;
  constexpr Index width = Bytes / sizeof(Real);
  Pack sums[Few * Many] = {};
  for (Index point = 0; point < points; point += width) {
    Pack pairs[Few];
#pragma GCC unroll 8
    for (int a = 0; a < Few; ++a) {
      pairs[a] =
          *reinterpret_cast<const Pack*>(middle + point) * *reinterpret_cast<const Pack*>(few + a * stride + point);
    }
#pragma GCC unroll 8
    for (int b = 0; b < Many; ++b) {
      const Pack third = *reinterpret_cast<const Pack*>(many + b * stride + point);
#pragma GCC unroll 8
      for (int a = 0; a < Few; ++a) sums[b * Few + a] += pairs[a] * third;
    }
  }
  // Summing each run of points apart keeps the rounding of floats small.
  auto* stored = reinterpret_cast<Pack*>(lanes);
  if (!is_first) {
#pragma GCC unroll 32
    for (int n = 0; n < Few * Many; ++n) sums[n] += stored[n];
  }
#pragma GCC unroll 32
  for (int n = 0; n < Few * Many; ++n) stored[n] = sums[n];
}

template <class Real>
struct Tiles {
  template <int Bytes, int Few, int Many>
  struct Tile {
    template <class... Arguments>
    [[gnu::always_inline]] static void run(Arguments... arguments) {
      sum_tile<Real, Bytes, Few, Many>(arguments...);
    }
  };

  template <int Bytes = 64>
  static auto kernel(int bytes, Index few, Index many) {
    if constexpr (Bytes > 16) {
      if (bytes < Bytes) return kernel<Bytes / 2>(bytes, few, many);
    }
    return tile_of_size<typename TripleSums<Real>::Kernel, Tile, Bytes, most_few(Bytes), most_many(Bytes)>(few, many);
  }
};

/// Adds the two halves of a vector until one lane is left.
template <class Real, int Lanes>
[[gnu::always_inline]] inline double sum_of_lanes(const Real* lanes) {
  if constexpr (Lanes == 1) {
    return lanes[0];
  } else {
    using Half [[gnu::vector_size(Lanes / 2 * sizeof(Real))]] = Real;
    Half halves[2];
    std::memcpy(halves, lanes, sizeof(halves));
    Real sums[Lanes / 2];
    halves[0] += halves[1];
    std::memcpy(sums, halves, sizeof(sums));
    return sum_of_lanes<Real, Lanes / 2>(sums);
  }
}

template <class Real, int Bytes>
struct Reduction {
  [[gnu::always_inline]] static void run(const Real* lanes, const Index* slots, Index modes, double factor,
                                         double* sums) {
    constexpr int width = Bytes / sizeof(Real);
    for (Index n = 0; n < modes; ++n) sums[n] += factor * sum_of_lanes<Real, width>(lanes + slots[n] * width);
  }
};

/// A mode in the rectangle of its middle function.
struct Cell {
  Index few, many, mode;
};

struct Patch {
  Interval few, many;
  std::vector<Cell> cells;
};

Patch bounded(std::vector<Cell> cells) {
  Patch patch{{cells[0].few, 0}, {cells[0].many, 0}, std::move(cells)};
  for (const Cell& cell : patch.cells) {
    patch.few = {std::min(patch.few.begin, cell.few), std::max(patch.few.end, cell.few + 1)};
    patch.many = {std::min(patch.many.begin, cell.many), std::max(patch.many.end, cell.many + 1)};
  }
  return patch;
}

std::vector<Patch> cut_into_tiles(const std::vector<Cell>& cells, int bytes) {
  const Patch all = bounded(cells);
  const auto part = [](Interval whole, Index most, Index n) {
    return ((n - whole.begin + 1) * ceil_div(whole.size(), most) - 1) / whole.size();
  };
  std::map<std::pair<Index, Index>, std::vector<Cell>> by_tile;
  for (const Cell& cell : cells) {
    by_tile[{part(all.few, most_few(bytes), cell.few), part(all.many, most_many(bytes), cell.many)}].push_back(cell);
  }
  std::vector<Patch> tiles;
  tiles.reserve(by_tile.size());
  for (auto& [place, members] : by_tile) tiles.push_back(bounded(std::move(members)));
  return tiles;
}

/// In half cycles for each vector of points: the arithmetic, the loads, or the latency of a multiply-add.
Index cost_of(const std::vector<Patch>& tiles) {
  Index cost = 0;
  for (const Patch& tile : tiles) {
    cost += std::max<Index>({tile.few.size() * (tile.many.size() + 1), tile.few.size() + tile.many.size() + 1, 8});
  }
  return cost;
}

}  // namespace

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__AVX2__) && !defined(__clang__)
[[gnu::target_clones("avx512f", "avx2", "default")]]
#endif
void add_three(const double* a, double sign, const double* b, const double* c, Index count, double* sum) {
  if (c) {
#pragma omp simd
    for (Index n = 0; n < count; ++n) sum[n] = a[n] + sign * b[n] + c[n];
  } else {
#pragma omp simd
    for (Index n = 0; n < count; ++n) sum[n] = a[n] + sign * b[n];
  }
}

template <class Real>
TripleSums<Real>::TripleSums(const std::vector<Mode>& modes, int bytes) : bytes_(bytes), slot_of_mode_(modes.size()) {
  std::map<Index, std::array<std::vector<Cell>, 2>> by_middle;
  Index functions = 1;
  for (Index n = 0; n < length(modes); ++n) {
    const auto [i, j, k] = modes[n];
    by_middle[j][0].push_back({i, k, n});
    by_middle[j][1].push_back({k, i, n});
    functions = std::max<Index>(functions, k + 1);
  }
  constexpr Index cache_bytes = Index{24} << 10;
  cached_points_ = granule * std::clamp<Index>(cache_bytes / (64 * functions), 16, 64);
  for (const auto& [middle, sides] : by_middle) {
    const std::vector<Patch> one = cut_into_tiles(sides[0], bytes);
    const std::vector<Patch> other = cut_into_tiles(sides[1], bytes);
    for (const auto& [few, many, cells] : cost_of(one) <= cost_of(other) ? one : other) {
      tiles_.push_back({Tiles<Real>::kernel(bytes, few.size(), many.size()), middle, few.begin, many.begin, slots_});
      for (const Cell& cell : cells)
        slot_of_mode_[cell.mode] = slots_ + (cell.many - many.begin) * few.size() + cell.few - few.begin;
      slots_ += few.size() * many.size();
    }
  }
}

template <class Real>
void TripleSums<Real>::add(const Real* x, Index stride, Index points, Real* lanes, bool is_first) const {
  const Index width = bytes_ / Index{sizeof(Real)};
  const Index runs = ceil_div(points, cached_points_);
  for (Index run = 0; run < runs; ++run) {
    const Interval some = part_of({0, points / granule}, run, runs);
    const Real* start = x + some.begin * granule;
    for (const Tile& tile : tiles_) {
      tile.kernel(start + tile.middle * stride, start + tile.first_few * stride, start + tile.first_many * stride,
                  stride, some.size() * granule, lanes + tile.first_slot * width, is_first && run == 0);
    }
  }
}

template <class Real>
void TripleSums<Real>::reduce(const Real* lanes, double factor, double* sums) const {
  const auto of_width = [&](auto bytes) {
    Instructions<bytes>::template run<Reduction<Real, bytes>>(lanes, slot_of_mode_.data(), length(slot_of_mode_),
                                                              factor, sums);
  };
  if (bytes_ == 64) return of_width(std::integral_constant<int, 64>());
  if (bytes_ == 32) return of_width(std::integral_constant<int, 32>());
  of_width(std::integral_constant<int, 16>());
}

template class TripleSums<float>;
template class TripleSums<double>;

}  // namespace modal::detail
