#pragma once

#include "core/common.hpp"

namespace modal::detail {

/// The factor L of a symmetric matrix L L^T.
class Cholesky {
 public:
  /// Factorises the matrix, of which it reads only the entries on and above the diagonal.
  explicit Cholesky(Array matrix);

  /// Whether the matrix is positive definite. If it is not, the factor means nothing.
  bool is_definite() const { return is_definite_; }

  /// Replaces each column x of the matrix by L^-1 x.
  void whiten_columns(Array& matrix) const;

  /// Returns the solution for each row of `sides`, in that row. Throws unless the matrix is positive definite.
  Array solve_rows(Array sides) const;

 private:
  Array factor_;
  bool is_definite_;
};

}  // namespace modal::detail
