#pragma once

// What the values of a map of the noise are. Each kind is a power of the noise's rms: 2 for a variance, 1 for the rms,
// and -2 for an inverse variance or for hits.

#include "readers/footprint_file.hpp"

namespace modal::detail {

/// The entry `units` of a map of the noise: three units of temperature for each of these powers.
inline const Names noise_units{"K2", "mK2", "muK2", "1/K2", "1/mK2", "1/muK2",
                               "K",  "mK",  "muK",  "1/K",  "1/mK",  "1/muK"};
inline constexpr int powers_of_noise_units[] = {2, -2, 1, -1};

/// Returns the power that a column holds, from the key, the entry `units` (its power, if there is one), the file's
/// unit, and its title or name. Warns where they disagree.
int power_of_noise(const MapFile& file, Index column, const FootprintRequest& request, std::optional<int> given,
                   Reporter& reporter);

/// Sets to 0 the values that stand for pixels which were never observed: round-off about 0, and huge variances.
void blank_unobserved(Pixels& values, int power);

}  // namespace modal::detail
