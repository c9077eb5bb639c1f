#pragma once

#include <vector>

#include "core/common.hpp"
#include "core/thresholds.hpp"

namespace modal::detail {

struct Eigensystem {
  std::vector<double> values;  ///< increasing
  Array vectors;               ///< one in each row
};

Eigensystem symmetric_eigensystem(Array matrix);

/// The factors that scale a Gram matrix to a unit diagonal; 0 for a function that vanishes.
std::vector<double> unit_diagonal_scales(const Array& gram);

/// The sets of indices that non-zero entries connect.
std::vector<std::vector<Index>> uncoupled_blocks(const Array& matrix);

/// Returns the rows and columns `members` of the Gram matrix, each times its scale.
Array scaled_block(const Array& gram, const std::vector<double>& scales, const std::vector<Index>& members);

/// Rank-revealing inverse of a Gram matrix G. G is scaled to a unit diagonal, and eigenvalues below `cut` times the
/// largest are dropped, which leaves G^+ = W^T W. Blocks that G does not couple are solved apart.
class PseudoInverse {
 public:
  PseudoInverse(const Array& gram, double cut);

  Index rank() const { return rank_; }

  /// W x: the components of the columns of x along orthonormal functions.
  Array whiten(const Array& x) const;

  /// G^+ x.
  Array solve(const Array& x) const { return solve_whitened(whiten(x)); }

  /// Returns G^+ x, given W x.
  Array solve_whitened(const Array& whitened) const;

 private:
  struct Part {
    std::vector<Index> members;
    Array whitening;  ///< (kept eigenvalues, members)
  };

  static Array whiten(const Part& part, const Array& x);

  std::vector<Part> parts_;
  Index size_, rank_ = 0;
};

}  // namespace modal::detail
