#include "harmonics/car_window.hpp"

#include <algorithm>
#include <cmath>
#include "core/backend.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {
namespace {

double sinc(double cycles) { return cycles > 0 ? std::sin(pi * cycles) / (pi * cycles) : 1; }

/// to[n] = the sum over d of taps[|d|] from[n + d stride].
void filter_run(const std::vector<double>& taps, const float* from, Index stride, Index count, float* to) {
  for (Index n = 0; n < count; ++n) to[n] = static_cast<float>(taps[0]) * from[n];
  for (Index d = 1; d < length(taps); ++d) {
    const auto tap = static_cast<float>(taps[d]);
#pragma omp simd
    for (Index n = 0; n < count; ++n) to[n] += tap * (from[n - d * stride] + from[n + d * stride]);
  }
}

}  // namespace

CarWindow::CarWindow(const CarGrid& grid, Index lmax) : grid_(grid) {
  const auto highest = static_cast<double>(lmax);
  const std::array frequencies{highest / static_cast<double>(grid.points), highest * grid.step / (2 * pi)};
  for (const int axis : {0, 1}) {
    applying_[axis] = stencil(frequencies[axis], 1);
    removing_[axis] = stencil(frequencies[axis], -1);
  }
}

/// By least squares. A little weight on the higher frequencies keeps the noise there from growing.
std::vector<double> CarWindow::stencil(double highest_frequency, int power) {
  constexpr Index samples = 256;
  Array cosines({samples, reach + 1});
  Array wanted({samples, 1});
  for (Index n = 0; n < samples; ++n) {
    const double frequency = static_cast<double>(n) / (2 * samples);
    const double weight = frequency <= highest_frequency ? 1 : 1e-3;
    wanted(n, 0) = weight * std::pow(sinc(frequency), power);
    for (Index d = 0; d <= reach; ++d)
      cosines(n, d) = weight * (d > 0 ? 2 : 1) * std::cos(2 * pi * frequency * static_cast<double>(d));
  }
  return PseudoInverse(multiply(cosines, cosines, Op::transposed), 1e-14)
      .solve(multiply(cosines, wanted, Op::transposed))
      .values();
}

void CarWindow::convolve(const Stencils& stencils, float* map) const {
  const Index points = grid_.points;
  const Index rows = grid_.rows;
  for_each_on_host("Modal::Window::along", rows, [&](Index row) {
    float* own = map + row * points;
    std::vector<float> padded(points + 2 * reach);
    std::copy_n(own, points, &padded[reach]);
    for (Index n = 0; n < reach; ++n) {
      padded[n] = own[(n + reach * (points - 1)) % points];
      padded[reach + points + n] = own[n % points];
    }
    filter_run(stencils[0], &padded[reach], 1, points, own);
  });
  constexpr Index strip = 128;
  for_each_on_host("Modal::Window::across", ceil_div(points, strip), [&](Index part) {
    const Index width = std::min(strip, points - part * strip);
    std::vector<float> padded((rows + 2 * reach) * strip);
    for (Index row = -reach; row < rows + reach; ++row) {
      const Index mirrored = std::clamp<Index>(row < 0 ? -1 - row : std::min(row, 2 * rows - 1 - row), 0, rows - 1);
      std::copy_n(map + mirrored * points + part * strip, width, &padded[(row + reach) * strip]);
    }
    for (Index row = 0; row < rows; ++row)
      filter_run(stencils[1], &padded[(row + reach) * strip], strip, width, map + row * points + part * strip);
  });
}

std::vector<double> CarWindow::isotropic(Index lmax) const {
  double area = 0;
  double squared_width = 0;
  for (const Ring& ring : rings_of({0, grid_})) {
    area += ring.area;
    squared_width += ring.area * std::pow(ring.sine / static_cast<double>(grid_.points), 2);
  }
  std::vector<double> window(lmax + 1);
  for (Index l = 0; l <= lmax; ++l) {
    const double along_axis = static_cast<double>(l) / std::sqrt(2.0);
    window[l] = sinc(along_axis * grid_.step / (2 * pi)) * sinc(along_axis * std::sqrt(squared_width / area));
  }
  return window;
}

}  // namespace modal::detail
