#include "numerics/cholesky.hpp"

#include <stdexcept>
#include <string>

#include "numerics/lapack.hpp"

namespace modal::detail {

Cholesky::Cholesky(Array matrix) : factor_(std::move(matrix)) {
  const int n = static_cast<int>(factor_.extent(0));
  int status = 0;
  dpotrf_("L", &n, factor_.data(), &n, &status, 1);
  if (status != 0) throw std::runtime_error("a Cholesky factorisation failed at row " + std::to_string(status));
}

Array Cholesky::solve_rows(Array sides) const {
  const int n = static_cast<int>(factor_.extent(0));
  const int count = static_cast<int>(sides.extent(0));
  const double one = 1;
  for (const char* transposition : {"N", "T"})
    dtrsm_("L", "L", transposition, "N", &n, &count, &one, factor_.data(), &n, sides.data(), &n, 1, 1, 1, 1);
  return sides;
}

}  // namespace modal::detail
