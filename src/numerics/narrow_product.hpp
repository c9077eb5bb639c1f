#pragma once

#include "core/common.hpp"
#include "numerics/vector_width.hpp"

namespace modal::detail {

/// Products whose left factor and result are a few vector registers high. A BLAS would spend as long on copying the
/// right factor as on the arithmetic; this reads it where it lies.
class NarrowProduct {
 public:
  /// `bytes` is 16, 32 or 64, and at most vector_bytes().
  explicit NarrowProduct(Index rows, int bytes = vector_bytes());

  /// The rows, padded to whole vectors. It is the stride of `a` and `c`, which are aligned to 64 bytes.
  Index height() const { return height_; }

  /// c(i, j) = the sum over t < terms of a(i, t) b[t * term_stride + j * column_stride], for j < columns.
  void operator()(const double* a, Index terms, const double* b, Index term_stride, Index column_stride, Index columns,
                  double* c) const;

 private:
  int bytes_;
  Index height_;
};

}  // namespace modal::detail
