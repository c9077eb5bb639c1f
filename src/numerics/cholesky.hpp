#pragma once

#include "core/common.hpp"

namespace modal::detail {

/// The factor of a matrix that is safely positive definite.
class Cholesky {
 public:
  /// Only the entries on and above the diagonal are read.
  explicit Cholesky(Array matrix);

  /// The solution for each row of `sides`, in that row.
  Array solve_rows(Array sides) const;

 private:
  Array factor_;
};

}  // namespace modal::detail
