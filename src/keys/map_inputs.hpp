#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "keys/map_keys.hpp"
#include "readers/map_file.hpp"

namespace modal::detail {

struct SkyFile {
  Path path;
  Index nside;  ///< at which it is observed; 0 for multipoles that need no pixels
  bool is_map;  ///< or multipoles
};

/// The keys `simulate`.
struct SimulationOrder {
  Index count = 0, nside = 0;
  std::uint32_t seed = 0;
  std::vector<double> fnl;  ///< of each shape
  std::string output;

  Path path(Index sky) const { return replace_all(output, "{}", std::to_string(sky)); }
};

struct MapInputs {
  PerField<Footprint> footprints;
  std::pair<std::string, Path> coordinates;  ///< the first that a file states, and that file
  MapFormat format;
  bool has_pixel_window = true;

  std::vector<SkyFile> data, simulation_files;
  Index simulations = 0;  ///< drawn, or in files
  std::uint32_t seed = 0;
  Path store;
  bool keeps_store = false;
  std::vector<std::uint64_t> passing_skies;  ///< those in the store that are not to be kept

  SimulationOrder to_write;

  /// The highest nside of the masks and maps of noise; 0 if there are none.
  Index footprint_nside() const;

  /// Refuses a file in other coordinates than the earlier ones.
  void require_same_coordinates(const MapFile& file, const Path& path);
};

}  // namespace modal::detail
