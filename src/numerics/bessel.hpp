#pragma once

// Spherical Bessel functions by recurrence in l, for `Lanes` arguments side by side: a host core fills its vector
// units that way, and a device thread takes one.

#include "core/common.hpp"
#include "core/kokkos.hpp"

namespace modal::detail {

/// j_0 and j_1. The error of j_1 grows as 1 / x at small x, where its users give it a weight that falls as x.
KOKKOS_INLINE_FUNCTION void lowest_bessel_pair(double x, double& j0, double& j1) {
  j0 = math::sin(x) / x;
  j1 = (j0 - math::cos(x)) / x;
}

/// Upwards, which is stable while l < x.
template <int Lanes, class Multipoles, class Output>
KOKKOS_INLINE_FUNCTION void bessel_upwards(const double (&x)[Lanes], const Multipoles& ell, Index count,
                                           const Output& out) {
  double inverse[Lanes], current[Lanes], next[Lanes];
  for (int n = 0; n < Lanes; ++n) {
    inverse[n] = 1 / x[n];
    lowest_bessel_pair(x[n], current[n], next[n]);
  }
  int l = 0;
  for (Index wanted = 0; wanted < count; ++wanted) {
    for (const int stop = ell(wanted); l < stop; ++l) {
      const double odd = 2 * l + 3;
      for (int n = 0; n < Lanes; ++n) {
        const double following = odd * inverse[n] * next[n] - current[n];
        current[n] = next[n];
        next[n] = following;
      }
    }
    for (int n = 0; n < Lanes; ++n) out(n, wanted) = current[n];
  }
}

/// Miller's method: downwards from where j_l has fallen to 1e-18 of its peak, then scaled to match j_0 and j_1.
/// Each lane has its own start, so none grows far enough to overflow.
template <int Lanes, class Multipoles, class Output>
KOKKOS_INLINE_FUNCTION void bessel_downwards(const double (&x)[Lanes], const Multipoles& ell, Index count,
                                             const Output& out) {
  double inverse[Lanes], start[Lanes], current[Lanes], above[Lanes];
  int l = 0;
  double lowest_start = 1e300;
  for (int n = 0; n < Lanes; ++n) {
    inverse[n] = 1 / x[n];
    start[n] = math::floor(x[n] + 12.5 * math::cbrt(x[n]) + 8);
    current[n] = above[n] = 0;
    if (start[n] >= l) l = static_cast<int>(start[n]) + 1;
    if (start[n] < lowest_start) lowest_start = start[n];
  }
  for (Index wanted = count - 1; wanted >= -1; --wanted) {
    const int stop = wanted >= 0 ? ell(wanted) : 0;
    for (; l > stop && l > lowest_start; --l) {
      const double odd = 2 * l + 1;
      const double reached = l - 1;
      for (int n = 0; n < Lanes; ++n) {
        const double below = odd * inverse[n] * current[n] + ((reached == start[n] ? 1e-100 : 0.0) - above[n]);
        above[n] = current[n];
        current[n] = below;
      }
    }
    for (; l > stop; --l) {
      const double odd = 2 * l + 1;
      for (int n = 0; n < Lanes; ++n) {
        const double below = odd * inverse[n] * current[n] - above[n];
        above[n] = current[n];
        current[n] = below;
      }
    }
    if (wanted < 0) break;
    for (int n = 0; n < Lanes; ++n) out(n, wanted) = current[n];
  }
  double scale[Lanes];
  for (int n = 0; n < Lanes; ++n) {
    double j0 = 0, j1 = 0;
    lowest_bessel_pair(x[n], j0, j1);
    scale[n] = (j0 * current[n] + j1 * above[n]) / (current[n] * current[n] + above[n] * above[n]);
  }
  for (Index wanted = 0; wanted < count; ++wanted) {
    for (int n = 0; n < Lanes; ++n) out(n, wanted) *= scale[n];
  }
}

/// out(n, m) = j_l(x[n]) for l = ell(m), m < count. The multipoles increase, and x >= 0.
/// The error is about 1e-13 of the largest value over l.
template <int Lanes, class Multipoles, class Output>
KOKKOS_INLINE_FUNCTION void spherical_bessel(const double (&x)[Lanes], const Multipoles& ell, Index count,
                                             const Output& out) {
  double positive[Lanes];
  bool oscillating = true;
  for (int n = 0; n < Lanes; ++n) {
    positive[n] = x[n] > 1e-20 ? x[n] : 1e-20;
    oscillating = oscillating && x[n] > ell(count - 1) + 1;
  }
  if (oscillating) {
    bessel_upwards(positive, ell, count, out);
  } else {
    bessel_downwards(positive, ell, count, out);
  }
}

}  // namespace modal::detail
