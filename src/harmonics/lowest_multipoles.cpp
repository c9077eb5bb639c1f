#include "harmonics/lowest_multipoles.hpp"

#include <cmath>
#include <complex>
#include "core/backend.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {
namespace {

/// Calls visit(ring, its first pixel, 1, x, y and z of its pixels), with the rings shared among the threads.
template <class Visit>
void for_each_ring(const std::vector<Ring>& rings, const Visit& visit) {
  for_each_on_host("Modal::Dipole::rings", length(rings), [&](Index number) {
    const Ring& ring = rings[number];
    const Index count = ring.pixels.size();
    const std::complex<double> step = std::polar(1.0, 2 * pi / static_cast<double>(count));
    double x = ring.sine * std::cos(ring.first_longitude);
    double y = ring.sine * std::sin(ring.first_longitude);
    Array terms({4, count});
    double* values = terms.data();
    for (Index n = 0; n < count; ++n) {
      for (const auto& [term, value] : {std::pair(0, 1.0), std::pair(1, x), std::pair(2, y), std::pair(3, ring.cosine)})
        values[Index{term} * count + n] = value;
      y = std::exchange(x, x * step.real() - y * step.imag()) * step.imag() + y * step.real();
    }
    visit(number, ring.pixels.begin, terms);
  });
}

}  // namespace

void remove_monopole_and_dipole(const Geometry& geometry, float* maps, Index count, const Mask& is_observed) {
  const Index pixels = geometry.pixels();
  const std::vector<Ring> rings = rings_of(geometry);
  // The rows are the four terms, and then the maps.
  Array by_ring({length(rings), 4 + count, 4});
  for_each_ring(rings, [&](Index ring, Index first, Array& terms) {
    const Index size = terms.extent(1);
    double* const term = terms.data();
    for (Index n = 0; n < size; ++n) {
      if (!is_observed.empty() && !is_observed[first + n])
        term[n] = term[size + n] = term[2 * size + n] = term[3 * size + n] = 0;
    }
    std::vector<double> values(size);
    for (Index row = 0; row < 4 + count; ++row) {
      for (Index n = 0; row >= 4 && n < size; ++n) {
        const double value = maps[(row - 4) * pixels + first + n];
        values[n] = term[n] != 0 ? value : 0;
      }
      for (Index j = 0; j < 4; ++j)
        by_ring(ring, row, j) = dot(row < 4 ? term + row * size : values.data(), term + j * size, size);
    }
  });
  Array gram({4, 4});
  Array overlaps({count, 4});
  for (Index ring = 0; ring < length(rings); ++ring) {
    add_multiple(1, &by_ring(ring, 0, 0), gram.data(), 16);
    add_multiple(1, &by_ring(ring, 4, 0), overlaps.data(), 4 * count);
  }
  const Array fits = transposed(PseudoInverse(gram, 1e-12).solve(transposed(overlaps)));
  for_each_ring(rings, [&](Index, Index first, const Array& terms) {
    const double* x = &terms(1, 0);
    const double* y = &terms(2, 0);
    for (Index map = 0; map < count; ++map) {
      const double constant = fits(map, 0) + fits(map, 3) * terms(3, 0);
      const std::array<double, 2> slopes{fits(map, 1), fits(map, 2)};
      float* values = maps + map * pixels + first;
      for (Index n = 0, size = terms.extent(1); n < size; ++n)
        values[n] -= static_cast<float>(constant + slopes[0] * x[n] + slopes[1] * y[n]);
    }
  });
}

}  // namespace modal::detail
