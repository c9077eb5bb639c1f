#include "forecast/shape_table.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/refuse.hpp"
#include "forecast/templates.hpp"

namespace modal::detail {
namespace {

constexpr Index most_wavenumbers = 400;

}  // namespace

ShapeTable::ShapeTable(const Array& rows, const std::function<std::string(Index)>& place) {
  for (Index row = 0; row < rows.extent(0); ++row) {
    for (int axis = 0; axis < 3; ++axis) {
      if (rows(row, axis) <= 0) refuse("{}: k is {}; it must be positive", place(row), rows(row, axis));
      k_.push_back(rows(row, axis));
    }
  }
  std::sort(k_.begin(), k_.end());
  k_.erase(std::unique(k_.begin(), k_.end()), k_.end());
  if (length(k_) < 2 || length(k_) > most_wavenumbers) {
    refuse("{}: the table has {} different wavenumbers; it must be a grid of 2 to {}", place(0), k_.size(),
           most_wavenumbers);
  }
  ratios_.assign(offset({0, 0, length(k_)}), std::numeric_limits<double>::quiet_NaN());
  for (Index row = 0; row < rows.extent(0); ++row) {
    const auto index = [&](int axis) { return std::lower_bound(k_.begin(), k_.end(), rows(row, axis)) - k_.begin(); };
    const double ratio = rows(row, 3) / local_shape(rows(row, 0), rows(row, 1), rows(row, 2));
    double& stored = ratios_[offset({index(0), index(1), index(2)})];
    if (std::abs(stored - ratio) > 1e-4 * std::abs(ratio) + 1e-10) {
      refuse("{}: S differs from that of an earlier row with the same three wavenumbers", place(row));
    }
    stored = ratio;
  }
  located(place(rows.extent(0) - 1), [&] { check_complete(); });
  // Points outside the triangle only serve as corners of cells on its edge: continue S to them along k3.
  for (Index c = 1; c < length(k_); ++c) {
    for (Index b = 0; b < c; ++b) {
      for (Index a = 0; a <= b; ++a) {
        if (k_[a] + k_[b] < k_[c] * (1 - 1e-6) || std::isnan(ratios_[offset({a, b, c})])) {
          ratios_[offset({a, b, c})] = ratios_[offset({a, b, c - 1})];
        }
      }
    }
  }
}

void ShapeTable::check_complete() const {
  for (Index c = 0; c < length(k_); ++c) {
    for (Index b = 0; b <= c; ++b) {
      for (Index a = 0; a <= b; ++a) {
        if ((b == c || k_[a] + k_[b] > k_[c] * (1 + 1e-6)) && std::isnan(ratios_[offset({a, b, c})])) {
          refuse("the table ends without the triangle ({}, {}, {}) of its grid", k_[a], k_[b], k_[c]);
        }
      }
    }
  }
}

Index ShapeTable::offset(std::array<Index, 3> point) {
  std::sort(point.begin(), point.end());
  const auto [a, b, c] = point;
  return a + b * (b + 1) / 2 + c * (c + 1) * (c + 2) / 6;
}

double ShapeTable::operator()(double k1, double k2, double k3) const {
  const double k[] = {k1, k2, k3};
  std::array<Index, 3> cell{};
  std::array<double, 3> share{};
  for (int axis = 0; axis < 3; ++axis) {
    const Index n = cell[axis] = std::upper_bound(k_.begin() + 1, k_.end() - 1, k[axis]) - k_.begin() - 1;
    share[axis] = std::clamp((k[axis] - k_[n]) / (k_[n + 1] - k_[n]), 0.0, 1.0);
  }
  // Linear on the simplex of the cell that holds the point. Its corners keep the order of the wavenumbers, so a
  // squeezed triangle draws on other squeezed triangles.
  std::array<int, 3> axes{0, 1, 2};
  std::sort(axes.begin(), axes.end(), [&](int a, int b) { return share[a] > share[b]; });
  double corner = ratios_[offset(cell)];
  double ratio = corner;
  for (const int axis : axes) {
    ++cell[axis];
    const double next = ratios_[offset(cell)];
    ratio += share[axis] * (next - corner);
    corner = next;
  }
  return ratio * local_shape(k1, k2, k3);
}

}  // namespace modal::detail
