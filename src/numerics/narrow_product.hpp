#pragma once

#include "core/common.hpp"
#include "numerics/vector_width.hpp"

namespace modal::detail {

/// Products whose left factor and result are a few vector registers high. A BLAS would spend as long on copying the
/// right factor as on the arithmetic; this reads it where it lies.
template <class Real>
class NarrowProduct {
 public:
  /// `bytes` is 16, 32 or 64, and at most vector_bytes().
  explicit NarrowProduct(Index rows, int bytes = vector_bytes());

  /// The rows, padded to whole vectors. So many are read of each column of `a`, and written of each of `c`.
  Index height() const { return height_; }

  /// The rows that it takes through all columns at once.
  static Index strip_rows(int bytes = vector_bytes());

  /// The columns that it takes through all terms at once.
  Index tile_columns() const { return tile_columns_; }

  /// b(t, j) = data[t * term_stride + j * column_stride]
  struct Right {
    const Real* data;
    Index terms, term_stride, columns, column_stride;
  };

  /// c(i, j) = the sum over t of a(i, t) b(t, j). The strides of `a` and `c` are height() unless they are given.
  void operator()(const Real* a, const Right& b, Real* c, Index c_stride = 0, Index a_stride = 0) const;

 private:
  int bytes_;
  Index height_;
  int vectors_, strips_, tile_columns_;  ///< short, since their division is in the way of small products
};

}  // namespace modal::detail
