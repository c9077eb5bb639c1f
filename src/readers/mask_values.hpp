#pragma once

// From the values of a mask's file to 0 and 1, with the slips that those values show.

#include "core/reporter.hpp"
#include "readers/map_file.hpp"

namespace modal::detail {

/// What the user says of a mask.
struct MaskRequest {
  Field field;
  std::string key;                  ///< for advice
  std::optional<double> threshold;  ///< a pixel is observed from this value on; 0.5 unless it is given
};

/// Returns the mask as 0 and 1. Refuses values beyond those, and warns of a mask that looks inverted, or like weights.
Map cut_mask(const MapFile& file, Pixels values, const MaskRequest& request, Reporter& reporter);

/// Warns if the data fade where the mask's `values` do, within the part that is to count as observed.
void check_data_for_taper(const MapFile& data, const MapFile& file, const Pixels& values, const MaskRequest& request,
                          Reporter& reporter);

/// Whether some values lie between 0 and 1.
bool has_taper(const Pixels& values);

}  // namespace modal::detail
