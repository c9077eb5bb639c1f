#pragma once

#include <cmath>

#include "core/common.hpp"

namespace modal::detail {

/// Returns the Neumann function N_nu(x), for 0 < x <= 1 and 0 <= nu <= 1.5, to about 1e-9. Apple's C++ library has no
/// std::cyl_neumann.
inline double neumann(double nu, double x) {
  const auto bessel = [x](double order) {
    double term = std::pow(x / 2, order) / std::tgamma(order + 1);
    double sum = term;
    for (int n = 1; n < 12; ++n) sum += term *= -x * x / (4 * n * (n + order));
    return sum;
  };
  const auto of_order = [&](double order) {
    return (bessel(order) * std::cos(pi * order) - bessel(-order)) / std::sin(pi * order);
  };
  // That quotient is 0 / 0 at a whole order, so near one it is interpolated.
  constexpr double step = 2e-6;
  const double whole = std::round(nu);
  if (std::abs(nu - whole) >= step) return of_order(nu);
  const double above = (nu - whole + step) / (2 * step);
  return above * of_order(whole + step) + (1 - above) * of_order(whole - step);
}

}  // namespace modal::detail
