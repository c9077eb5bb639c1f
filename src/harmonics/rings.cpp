#include "harmonics/rings.hpp"

#include <algorithm>
#include <cmath>

#include "core/backend.hpp"
#include "core/memory.hpp"
#include "numerics/gauss_legendre.hpp"

namespace modal::detail {
namespace {

/// Y_lm falls off beyond m = l sin(theta) as an Airy function does, to 1e-7 of its peak within this distance.
double margin(double m) { return 6.5 * std::cbrt(m) + 8; }

/// Few different lengths, all of them fast.
Index transform_length(Index least) {
  for (Index power = 8;; power *= 2) {
    for (const Index factor : {1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 15}) {
      if (factor * power >= least) return factor * power;
    }
  }
}

}  // namespace

Index pixels_of(const std::vector<RingPair>& rings) {
  Index pixels = 0;
  for (const RingPair& ring : rings) pixels += ring.south < 0 || ring.north < 0 ? ring.points : 2 * ring.points;
  return pixels;
}

Index highest_order(double sine, Index lmax) {
  const double turning = static_cast<double>(lmax) * sine;
  return std::min(lmax, static_cast<Index>(turning + margin(turning)));
}

std::vector<RingPair> ring_pairs(Index lmax) {
  const Index count = LegendreTable::root_count(lmax);
  const Quadrature rule = gauss_legendre(2 * count);
  std::vector<RingPair> rings;
  for (Index n = 0; n < count; ++n) {
    const double cosine = -rule.points[n];
    const double sine = std::sqrt((1 - cosine) * (1 + cosine));
    const Index highest_m = highest_order(sine, lmax);
    const Index points = transform_length(3 * highest_m + 1);
    rings.push_back(
        {cosine, std::log2(sine), 1, 2 * pi * rule.weights[n] / static_cast<double>(points), highest_m, points});
  }
  const double common = rings.back().weight;
  for (RingPair& ring : rings) {
    ring.gain = std::cbrt(ring.weight / common);
    ring.weight = ring.gain * common;
  }
  return rings;
}

Index first_multipole(const RingPair& ring, Index m) {
  const auto order = static_cast<double>(m);
  const auto first = static_cast<Index>((order - margin(order)) * std::exp2(-ring.log2_sine));
  return m + std::max<Index>(first - m, 0) / 2 * 2;
}

Recurrences::Recurrences(Index lmax, int spin)
    : starts{-0.5 * std::log2(4 * pi)},
      steps(large_vector<double>(MultipoleOrder{lmax}.count())),
      scales(large_vector<float>(length(steps))) {
  for (Index m = 1; m <= lmax; ++m) starts.push_back(starts.back() + 0.5 * std::log2(1 + 0.5 / static_cast<double>(m)));
  for (Index m = 0; spin > 0 && m <= lmax; ++m) {
    const auto order = static_cast<double>(m);
    starts[m] = m < 2 ? 0.5 * std::log2(5 / (4 * pi) * (m == 0 ? 0.375 : 0.25))
                      : starts[m] + 0.5 * std::log2(order * (order - 1) / ((order + 1) * (order + 2)));
  }
  for_each_on_host("Modal::Rings::recurrences", lmax + 1, [&](Index m) {
    // Y_l = A_l (cos(theta) Y_(l-1) - Y_(l-2) / A_(l-1)),   A_l^2 = (4 l^2 - 1) / (l^2 - m^2) / (1 - s^2 / l^2)
    double scale = m % 2 == 0 ? 1 : -1;
    double below = scale;
    double earlier_factor = 0;
    const Index lowest = std::max<Index>(m, spin);
    for (Index l = lowest; l <= lmax; ++l) {
      const auto next = static_cast<double>(l + 1);
      const double factor = std::sqrt((4 * next * next - 1) / (next * next - static_cast<double>(m * m)) /
                                      (1 - spin * spin / (next * next)));
      const double above = l == lowest ? scale : below * factor / earlier_factor;
      scales[MultipoleOrder{lmax}(l, m)] = static_cast<float>(scale);
      steps[MultipoleOrder{lmax}(l, m)] = factor * scale / above;
      below = std::exchange(scale, above);
      earlier_factor = factor;
    }
  });
}

}  // namespace modal::detail
