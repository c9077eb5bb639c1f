#pragma once

// The steps of the spherical harmonic transforms of many filtered maps at once. For one m, the rows of a matrix of
// coefficients or of waves are the filters, then the real and imaginary parts, the fields and the skies.

#include "core/worker.hpp"
#include "harmonics/rings.hpp"

namespace modal::detail {

using Floats = BlockOf<float>;
using ConstFloats = BlockOf<const float>;
using FilterBlock = TableBlockOf<const float>;  ///< (l, i + padded * field)

/// The rings that one thread takes through the recurrence side by side.
inline constexpr int ring_lanes = space_is_host ? 32 : 1;

/// The filters of a field are padded to a multiple of this.
inline constexpr int filter_lanes = 8;

/// One m of a Recurrences. Entries count from l = m.
struct Order {
  Index m, count;
  double start;
  Borrowed<double> steps;
  Borrowed<float> scales;
};

/// legendre(ring, l - m) = mu_lm, from l - m = `first` on. sin(theta)^m underflows, so each lane carries a power of
/// 2^400 until its values count.
void tabulate_legendre(const Worker& worker, const Order& order, const Borrowed<RingPair>& rings, Interval some,
                       Index first, const Floats& legendre);

/// Where the filters and a sky's multipoles lie.
struct FilterLayout {
  Index fields, functions;
  Index padded;      ///< functions, rounded up to filter_lanes
  Index multipoles;  ///< of one field

  KOKKOS_INLINE_FUNCTION Index rows_of_sky() const { return 2 * fields * padded; }

  /// The row of the real part of a map; the imaginary part's is `padded` further.
  KOKKOS_INLINE_FUNCTION Index row(Index map) const { return map / functions * 2 * padded + map % functions; }
};

/// coefficients(i, part, field, sky; l - m) = filter_i(l) scale_lm a_lm. `skies` has one in each column, and starts at
/// the multipole (m, m) of the first field.
void filter_multipoles(const Worker& worker, const Order& order, FilterLayout layout, const FilterBlock& filters,
                       const ConstFloats& skies, const Floats& coefficients);

/// The adjoint of that for one sky: a_lm += scale_lm times the sum over i of filter_i(l) coefficients(i, part, field; l
/// - m).
void collect_multipoles(const Worker& worker, const Order& order, FilterLayout layout, const FilterBlock& filters,
                        const ConstFloats& coefficients, const Floats& sky);

/// The Fourier series of north + i south for each map, from `waves`, whose columns 2m and 2m + 1 hold the sums over
/// even and odd l - m. One complex transform then makes both rings.
void waves_to_series(const Worker& worker, FilterLayout layout, const RingPair& ring, const ConstFloats& waves,
                     const Floats& series);

/// The adjoint of that, times the ring's weight. Columns beyond the ring's highest m become 0.
void series_to_waves(const Worker& worker, FilterLayout layout, const RingPair& ring, const ConstFloats& series,
                     const Floats& waves);

}  // namespace modal::detail
