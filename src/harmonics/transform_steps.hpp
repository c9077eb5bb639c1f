#pragma once

// The steps of the spherical harmonic transforms that go by m. For one m, the rows of a matrix of coefficients or of
// waves are the filters, then the real and imaginary parts, the fields and the skies.

#include "harmonics/ring_grid.hpp"

namespace modal::detail {

/// The filters as (l, field, i), in the layout that the backend chooses.
using FilterBlock = Kokkos::View<const float***, Space, Kokkos::MemoryTraits<Kokkos::Unmanaged>>;

/// The rings that one thread takes through the recurrence side by side.
inline constexpr int ring_lanes = space_is_host ? 32 : 1;

/// Several filters of a field are padded to a multiple of this.
inline constexpr int filter_lanes = 8;

/// Some m of a Recurrences, which a step takes together. In a matrix each has `pitch` columns, which count from l = m.
struct Orders {
  Interval m;
  Index lmax;
  int spin;
  Borrowed<double> starts, steps;
  Borrowed<float> scales;

  KOKKOS_INLINE_FUNCTION Index count(Index order) const { return lmax + 1 - order; }
  KOKKOS_INLINE_FUNCTION Index pitch() const { return count(m.begin); }

  /// The place of l = m in MultipoleOrder.
  KOKKOS_INLINE_FUNCTION Index first(Index order) const { return order * (2 * lmax + 3 - order) / 2; }
};

/// Counts the tables of harmonics: one for spin 0, or one each for +2 and -2.
KOKKOS_INLINE_FUNCTION int tables_of(int spin) { return spin == 0 ? 1 : 2; }

/// legendre(ring; l - m, table, m) = mu_lm, from l - m = `first` on, and 0 beyond lmax. sin(theta)^m underflows, so
/// each lane carries a power of 2^400 until its values count.
void tabulate_legendre(const Worker& worker, const Orders& orders, const Borrowed<RingPair>& rings, Interval some,
                       Index first, const Floats& legendre);

/// The sizes from which a kernel finds the rows of the filters, and the multipoles of each field.
struct FilterLayout {
  Index fields, functions;
  Index padded;      ///< functions, rounded up to filter_lanes unless there is one
  Index multipoles;  ///< of one field

  KOKKOS_INLINE_FUNCTION Index rows_of_sky() const { return 2 * fields * padded; }

  /// The row of the real part of a map; the imaginary part's is `padded` further.
  KOKKOS_INLINE_FUNCTION Index row(Index map) const { return map / functions * 2 * padded + map % functions; }
};

/// coefficients(i, part, field, sky; l - m, m) = filter_i(l) scale_lm a_lm. `skies` has one in each column.
void filter_multipoles(const Worker& worker, const Orders& orders, FilterLayout layout, const FilterBlock& filters,
                       const ConstFloats& skies, const Floats& coefficients);

/// The adjoint of `filter_multipoles`: a_lm += scale_lm times the sum over i of filter_i(l) times the coefficient.
void collect_multipoles(const Worker& worker, const Orders& orders, FilterLayout layout, const FilterBlock& filters,
                        const ConstFloats& coefficients, const Floats& skies);

}  // namespace modal::detail
