#include "numerics/cholesky.hpp"

#include <stdexcept>

#include "numerics/lapack.hpp"

namespace modal::detail {

Cholesky::Cholesky(Array matrix) : factor_(std::move(matrix)) {
  const int n = static_cast<int>(factor_.extent(0));
  int status = 0;
  dpotrf_("L", &n, factor_.data(), &n, &status, 1);
  is_definite_ = status == 0;
}

void Cholesky::whiten_columns(Array& matrix) const {
  const int n = static_cast<int>(factor_.extent(0));
  const int count = static_cast<int>(matrix.extent(1));
  // LAPACK sees the transpose, so L^-1 x is a solve from the right.
  const double one = 1;
  dtrsm_("R", "L", "T", "N", &count, &n, &one, factor_.data(), &n, matrix.data(), &count, 1, 1, 1, 1);
}

Array Cholesky::solve_rows(Array sides) const {
  if (!is_definite_) throw std::runtime_error("a Cholesky factorisation failed");
  const int n = static_cast<int>(factor_.extent(0));
  const int count = static_cast<int>(sides.extent(0));
  const double one = 1;
  for (const char* transposition : {"N", "T"})
    dtrsm_("L", "L", transposition, "N", &n, &count, &one, factor_.data(), &n, sides.data(), &n, 1, 1, 1, 1);
  return sides;
}

}  // namespace modal::detail
