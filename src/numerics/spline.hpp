#pragma once

#include <array>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// Interpolating splines with not-a-knot ends through many functions that are sampled at the same points.
class Splines {
 public:
  static constexpr int highest_degree = 7;

  /// `samples` holds one function after another along its last axis. `degree` is odd, and is lowered where there
  /// are too few points. The points increase, and there are at least two.
  Splines(const std::vector<double>& points, Array samples, int degree);

  /// The basis splines that do not vanish at some x. One stencil serves every function.
  struct Stencil {
    Index first;
    std::array<double, highest_degree + 1> values;
  };

  Stencil at(double x) const;

  const double* coefficients(Index function) const { return coefficients_.data() + function * points_; }

  double value(Index function, const Stencil& stencil) const {
    const double* own = coefficients(function) + stencil.first;
    double sum = 0;
    for (int n = 0; n <= degree_; ++n) sum += stencil.values[n] * own[n];
    return sum;
  }

 private:
  Index points_;
  int degree_;
  std::vector<double> knots_;
  Array coefficients_;
};

}  // namespace modal::detail
