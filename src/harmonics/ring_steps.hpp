#pragma once

// The steps of the spherical harmonic transforms that go by rings. With spin 0 each filter of each field has a map.
// With spin 2 the maps are Q and U of each sky in turn; the fields are the skies' E, and then their B if there are as
// many more.

#include "harmonics/wave_store.hpp"

namespace modal::detail {

/// phases(part + 2 m, ring of the run) = e^(i m phi) at the ring's first point.
void tabulate_phases(const Worker& worker, const Borrowed<RingPair>& rings, const RingRun& run, const Floats& phases);

/// The Fourier series of north + i south for each map, so that one complex transform makes both rings. An m beyond a
/// ring's points is folded back. `phases` is empty if all rings start at longitude 0.
void waves_to_series(const Worker& worker, const Borrowed<RingPair>& rings, const RingRun& run, const Waves& waves,
                     const ConstFloats& phases, const Floats& series);

/// Applies the adjoint of `waves_to_series`, with the rings' weights. It fills `orders` values of m, those
/// beyond a ring's highest with 0.
void series_to_waves(const Worker& worker, const Borrowed<RingPair>& rings, const RingRun& run,
                     const ConstFloats& series, const ConstFloats& phases, Index orders, const Waves& waves);

}  // namespace modal::detail
