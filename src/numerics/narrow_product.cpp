#include "numerics/narrow_product.hpp"

namespace modal::detail {
namespace {

constexpr int most_vectors = 3;
constexpr int most_columns(int bytes, Index vectors) { return (bytes < 64 ? 1 : 2) * (vectors < 3 ? 6 : 4); }

template <class Real>
struct ProductTiles {
  template <int Bytes, int Vectors, int Columns>
  struct Tile {
    [[gnu::always_inline]] static void run(const Real* a, Index a_stride, Index terms, const Real* b, Index term_stride,
                                           Index column_stride, Real* c, Index c_stride) {
      if constexpr (Columns <= most_columns(Bytes, Vectors)) {
        using Pack [[gnu::vector_size(Bytes), gnu::may_alias, gnu::aligned(sizeof(Real))]] = Real;
        Pack sums[Vectors * Columns] = {};
        for (Index t = 0; t < terms; ++t, a += a_stride, b += term_stride) {
          Pack left[Vectors];
#pragma GCC unroll 4
          for (int v = 0; v < Vectors; ++v) left[v] = reinterpret_cast<const Pack*>(a)[v];
#pragma GCC unroll 12
          for (int j = 0; j < Columns; ++j) {
            const Real right = b[j * column_stride];
#pragma GCC unroll 4
            for (int v = 0; v < Vectors; ++v) sums[j * Vectors + v] += left[v] * right;
          }
        }
#pragma GCC unroll 32
        for (int n = 0; n < Vectors * Columns; ++n)
          reinterpret_cast<Pack*>(c + n / Vectors * c_stride)[n % Vectors] = sums[n];
      }
    }
  };

  using Loop = void (*)(const Real*, Index, Index, const Real*, Index, Index, Real*, Index);

  template <int Bytes = 64>
  static Loop loop(int bytes, Index vectors, Index columns) {
    if constexpr (Bytes > 16) {
      if (bytes < Bytes) return loop<Bytes / 2>(bytes, vectors, columns);
    }
    return tile_of_size<Loop, Tile, Bytes, most_vectors, most_columns(Bytes, 1)>(vectors, columns);
  }
};

}  // namespace

template <class Real>
NarrowProduct<Real>::NarrowProduct(Index rows, int bytes)
    : bytes_(bytes),
      height_(round_up(rows, bytes / Index{sizeof(Real)})),
      vectors_(static_cast<int>(height_ * Index{sizeof(Real)} / bytes)),
      strips_(static_cast<int>(ceil_div(vectors_, most_vectors))),
      tile_columns_(most_columns(bytes, ceil_div(vectors_, strips_))) {}

template <class Real>
Index NarrowProduct<Real>::strip_rows(int bytes) {
  return Index{bytes == 64 ? 3 : 2} * bytes / Index{sizeof(Real)};
}

template <class Real>
void NarrowProduct<Real>::operator()(const Real* a, const Right& b, Real* c, Index c_stride, Index a_stride) const {
  a_stride = a_stride > 0 ? a_stride : height_;
  c_stride = c_stride > 0 ? c_stride : height_;
  const Index width = bytes_ / Index{sizeof(Real)};
  const int columns = static_cast<int>(b.columns);
  const int tiles = (columns + tile_columns_ - 1) / tile_columns_;
  const int narrow = columns / tiles;
  for (int strip = 0; strip < strips_; ++strip) {
    const Interval vectors{vectors_ * strip / strips_, vectors_ * (strip + 1) / strips_};
    for (Index tile = 0, first = 0; tile < tiles; ++tile) {
      const Index count = narrow + (tile < columns - narrow * tiles ? 1 : 0);
      ProductTiles<Real>::loop(bytes_, vectors.size(), count)(
          a + vectors.begin * width, a_stride, b.terms, b.data + first * b.column_stride, b.term_stride,
          b.column_stride, c + first * c_stride + vectors.begin * width, c_stride);
      first += count;
    }
  }
}

template class NarrowProduct<float>;
template class NarrowProduct<double>;

}  // namespace modal::detail
