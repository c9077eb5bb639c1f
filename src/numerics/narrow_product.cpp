#include "numerics/narrow_product.hpp"

#include <algorithm>

namespace modal::detail {
namespace {

constexpr int most_vectors(int bytes) { return bytes == 64 ? 3 : 2; }
constexpr int most_columns(int bytes, Index vectors) { return bytes < 64 ? 6 : vectors < 3 ? 12 : 8; }

template <int Bytes, int Vectors, int Columns>
struct ProductTile {
  [[gnu::always_inline]] static void run(const double* a, Index height, Index terms, const double* b, Index term_stride,
                                         Index column_stride, double* c) {
    if constexpr (Columns <= most_columns(Bytes, Vectors)) {
      using Pack [[gnu::vector_size(Bytes), gnu::may_alias]] = double;
      Pack sums[Vectors * Columns] = {};
      for (Index t = 0; t < terms; ++t, a += height, b += term_stride) {
        Pack left[Vectors];
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v) left[v] = reinterpret_cast<const Pack*>(a)[v];
#pragma GCC unroll 12
        for (int j = 0; j < Columns; ++j) {
          const double right = b[j * column_stride];
#pragma GCC unroll 4
          for (int v = 0; v < Vectors; ++v) sums[j * Vectors + v] += left[v] * right;
        }
      }
#pragma GCC unroll 32
      for (int n = 0; n < Vectors * Columns; ++n)
        reinterpret_cast<Pack*>(c + n / Vectors * height)[n % Vectors] = sums[n];
    }
  }
};

using ProductLoop = void (*)(const double*, Index, Index, const double*, Index, Index, double*);

template <int Bytes = 64>
ProductLoop product_loop(int bytes, Index vectors, Index columns) {
  if constexpr (Bytes > 16) {
    if (bytes < Bytes) return product_loop<Bytes / 2>(bytes, vectors, columns);
  }
  return tile_of_size<ProductLoop, ProductTile, Bytes, most_vectors(Bytes), most_columns(Bytes, 1)>(vectors, columns);
}

}  // namespace

NarrowProduct::NarrowProduct(Index rows, int bytes)
    : bytes_(bytes), height_(round_up(rows, bytes / Index{sizeof(double)})) {}

void NarrowProduct::operator()(const double* a, Index terms, const double* b, Index term_stride, Index column_stride,
                               Index columns, double* c) const {
  const Index width = bytes_ / Index{sizeof(double)};
  const Index bands = ceil_div(height_ / width, most_vectors(bytes_));
  const Index tiles = ceil_div(columns, most_columns(bytes_, ceil_div(height_ / width, bands)));
  const Index narrow = columns / tiles;
  for (Index band = 0; band < bands; ++band) {
    const Interval vectors = part_of({0, height_ / width}, band, bands);
    for (Index tile = 0, first = 0; tile < tiles; ++tile) {
      const Index count = narrow + (tile < columns - narrow * tiles ? 1 : 0);
      product_loop(bytes_, vectors.size(), count)(a + vectors.begin * width, height_, terms, b + first * column_stride,
                                                  term_stride, column_stride,
                                                  c + first * height_ + vectors.begin * width);
      first += count;
    }
  }
}

}  // namespace modal::detail
