#include "shapes/shape_table.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/refuse.hpp"
#include "numerics/lagrange.hpp"
#include "shapes/templates.hpp"

namespace modal::detail {
namespace {

constexpr Index most_wavenumbers = 400;

double cubes(double a, double b, double c) { return a * a * a + b * b * b + c * c * c; }

double third_side(double a, double b, double cosine) { return std::sqrt(a * a + b * b + 2 * a * b * cosine); }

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
  find_lines();
}

void ShapeTable::find_lines() {
  for (Index a = 0; a < length(k_); ++a) {
    for (Index b = 0; b < length(k_); ++b) {
      const auto is_given = [&](Index c) {
        if (c < 0 || c >= length(k_)) return false;
        const bool is_triangle = k_[a] + k_[b] + k_[c] >= 2 * (1 - 1e-6) * k_[std::max({a, b, c})];
        return is_triangle && !std::isnan(ratios_[offset({a, b, c})]);
      };
      Interval thirds{std::max(a, b), std::max(a, b) + 1};
      while (is_given(thirds.begin - 1)) --thirds.begin;
      while (is_given(thirds.end)) ++thirds.end;
      lines_.push_back(thirds);
    }
  }
}

std::optional<ShapeTable> ShapeTable::coarser() const {
  if (k_.size() < 3) return std::nullopt;
  ShapeTable half;
  const Index count = length(k_) / 2 + 1;
  const auto kept = [&](Index n) { return std::max<Index>(length(k_) - 1 - 2 * (count - 1 - n), 0); };
  for (Index c = 0; c < count; ++c) {
    half.k_.push_back(k_[kept(c)]);
    for (Index b = 0; b <= c; ++b) {
      for (Index a = 0; a <= b; ++a) half.ratios_.push_back(ratios_[offset({kept(a), kept(b), kept(c)})]);
    }
  }
  half.find_lines();
  return half;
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

double ShapeTable::along_line(Index a, Index b, double cosine) const {
  const Interval thirds = line(a, b);
  const double last = k_[thirds.end - 1];
  const double reach = thirds.size() > 1 ? 3 * (last - k_[thirds.end - 2]) : 0;
  const double third = std::min(third_side(k_[a], k_[b], cosine), last + reach);
  const LagrangeStencil stencil(k_, thirds, third);
  // S k1 k2 k3 is the ratio times the sum of the cubes, and for the standard templates it is a cubic.
  const auto weight = [&](double k) { return stencil.count == 4 ? cubes(k_[a], k_[b], k) : 1; };
  return stencil([&](Index c) { return ratios_[offset({a, b, c})] * weight(k_[c]); }) / weight(third);
}

double ShapeTable::ratio_at(Index a, Index b, double cosine) const {
  if (a > b) std::swap(a, b);
  Index resolved = a;
  while (resolved < b && line(resolved, b).size() < 4) ++resolved;
  if (resolved == a || line(resolved, b).size() < 4) return along_line(a, b, cosine);
  // Where the shortest side is below the grid's step, the table has little more than the isosceles triangle. Apart from
  // its local part, the dependence on the angle is then that of the nearest line that shows it, falling as the square
  // of that side, as it does in single-field models. The factor makes that exact for the equilateral template.
  const auto of_isosceles = [&](Index shortest) { return ratios_[offset({shortest, b, b})]; };
  const bool is_mostly_local = std::abs(of_isosceles(0)) > 0.5 * std::abs(of_isosceles(resolved));
  const auto local = [&](Index shortest) { return of_isosceles(is_mostly_local ? shortest : 0); };
  const auto factor = [&](Index shortest, double at) {
    const double third = third_side(k_[shortest], k_[b], at);
    return cubes(k_[shortest], k_[b], third) * (k_[shortest] + k_[b] + third);
  };
  const auto model = [&](double at) { return (along_line(resolved, b, at) - local(resolved)) * factor(resolved, at); };
  const double isosceles = -k_[a] / (2 * k_[b]);
  const double change = std::pow(k_[a] / k_[resolved], 2) * (model(cosine) - model(isosceles));
  return local(a) + ((of_isosceles(a) - local(a)) * factor(a, isosceles) + change) / factor(a, cosine);
}

double ShapeTable::operator()(double k1, double k2, double k3) const {
  std::array<double, 3> k{k1, k2, k3};
  std::sort(k.begin(), k.end());
  const double cosine = std::clamp((k[2] * k[2] - k[1] * k[1] - k[0] * k[0]) / (2 * k[0] * k[1]), -0.5, 1.0);
  const LagrangeStencil shortest(k_, std::clamp(k[0], k_.front(), k_.back()));
  const LagrangeStencil middle(k_, std::clamp(k[1], k_.front(), k_.back()));
  return local_shape(k1, k2, k3) *
         shortest([&](Index a) { return middle([&](Index b) { return ratio_at(a, b, cosine); }); });
}

}  // namespace modal::detail
