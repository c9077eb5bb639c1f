#pragma once

// A product of three primordial functions is a sum of third powers. For a combination u of the functions, with
// x_i = sum over i' of u_i' P[i, i'], the sum over points of x_i x_j x_k costs one multiply-add for each late mode. The
// combinations a, a + b, a - b and a + b + c give every column, and there are about as many of them as there are
// columns.

#include <vector>

#include "projection/common/problem.hpp"

namespace modal::detail {

class CombinationExpansion {
 public:
  /// third + sign second + first, of the functions over their scales. -1 stands for none.
  struct Combination {
    int third, second, first, sign;
    bool operator<(const Combination& other) const;
  };

  explicit CombinationExpansion(const Problem& problem);

  /// Whether the cubes are few enough to beat the three multiply-adds of the permanent.
  static bool pays(const std::vector<Mode>& primordial_modes);

  /// Neighbours share functions.
  const std::vector<Combination>& combinations() const { return combinations_; }

  /// Returns a power of 2 near the size of each primordial function. Dividing by it keeps one from drowning another.
  const std::vector<double>& scales() const { return scales_; }

  /// (late mode, primordial mode): the sums of the permanents, from those of the cubes, (combination, late mode).
  Array permanents(const Array& sums_of_cubes) const;

  /// (late function, primordial mode): the product of a late mode's three entries is the size of the cubes in that
  /// permanent, if norms[i * p' + i'] is the 3-norm of P[i, i'].
  Array bounds(const std::vector<double>& norms) const;

 private:
  struct Term {
    Index combination;
    double coefficient;
  };

  std::vector<Mode> modes_;
  std::vector<double> scales_;
  std::vector<Combination> combinations_;
  std::vector<std::vector<Term>> terms_;  ///< of each mode
};

}  // namespace modal::detail
