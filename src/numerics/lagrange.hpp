#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// The weights of the cubic through the four points around some x, or of a lower degree where there are fewer.
struct LagrangeStencil {
  /// Makes the stencil from the increasing `points` whose indices are `within`. Where one step is many times another a
  /// cubic would swing, so the weights are then those of a line.
  LagrangeStencil(const std::vector<double>& points, Interval within, double x) {
    const Index above = std::upper_bound(&points[within.begin], &points[within.end - 1], x) - points.data();
    const auto place = [&](Index size) {
      count = std::min(size, within.size());
      first = std::clamp(above - size / 2, within.begin, within.end - count);
    };
    place(4);
    for (Index n = first + 2; n < first + count; ++n) {
      const double growth = (points[n] - points[n - 1]) / (points[n - 1] - points[n - 2]);
      if (growth > 4 || growth < 0.25) place(2);
    }
    for (Index n = 0; n < count; ++n) {
      weights[n] = 1;
      for (Index other = first; other < first + count; ++other) {
        if (other != first + n) weights[n] *= (x - points[other]) / (points[first + n] - points[other]);
      }
    }
  }

  LagrangeStencil(const std::vector<double>& points, double x) : LagrangeStencil(points, {0, length(points)}, x) {}

  /// `value(n)` is the function at point n.
  template <class Value>
  double operator()(const Value& value) const {
    double sum = 0;
    for (Index n = 0; n < count; ++n) sum += weights[n] * value(first + n);
    return sum;
  }

  Index first = 0, count = 0;
  std::array<double, 4> weights{};
};

}  // namespace modal::detail
