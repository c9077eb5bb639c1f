#pragma once

// The key `carrier`, which makes the bases, the lists of modes and the radii for each band.

#include <vector>

#include "keys/inputs.hpp"

namespace modal::detail {

/// Whether the key is anything but none. Refuses the keys that it overrules.
bool uses_carriers(const Settings& settings);

/// A band for each list of powers that holds one of the shapes exactly, where the default bases do not serve it.
std::vector<BandBases> bands_of_powers(const std::vector<Shape>& shapes, const BandBases& plain, double refine);

/// The set-up of each band, in the order of frequency, but for its projected and late functions. `plain` is that of the
/// default bases, which is the first if any shape is slow enough for it.
std::vector<BandBases> plan_bands(Settings& settings, const BandBases& plain, const Transfer& transfer,
                                  const std::vector<Shape>& shapes, Reporter& reporter);

}  // namespace modal::detail
