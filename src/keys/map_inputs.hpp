#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "estimator/statistics/overlaps.hpp"
#include "keys/map_keys.hpp"
#include "readers/map_file.hpp"

namespace modal::detail {

struct SkyFile {
  Path path;
  MapFormat format;
  Geometry geometry{};              ///< on which it is observed; empty for multipoles that need no pixels
  bool is_map = true;               ///< or multipoles
  std::string template_name{};      ///< if it is a foreground's, which need not look like the CMB
  bool lacks_polarisation = false;  ///< a template's Q and U are then 0

  MapFile open() const;

  /// Returns those of the experiment's fields that the file holds, with the range of them all.
  std::vector<ObservedField> own_fields(const std::vector<ObservedField>& fields) const;
  bool is_like(const SkyFile& other) const { return geometry == other.geometry && is_map == other.is_map; }
};

/// The keys `simulate`.
struct SimulationOrder {
  Index count = 0;
  Geometry geometry;              ///< on which they are made
  std::optional<CarImage> image;  ///< as which they are written, unless they are HEALPix maps
  std::uint32_t seed = 0;
  std::vector<double> fnl;  ///< of each shape
  std::string output;

  Path path(Index sky) const { return replace_all(output, "{}", std::to_string(sky)); }
};

struct MapInputs {
  PerField<Footprint> footprints;
  std::pair<std::string, std::string> coordinates;  ///< the first that a file states, and that file
  MapFormat format;                                 ///< of the keys `maps`
  bool has_pixel_window = true;
  bool is_optimal = false;  ///< the filter

  std::vector<SkyFile> data, templates, simulation_files;
  Index simulations = 0;             ///< drawn, or in files
  bool chooses_simulations = false;  ///< whether twins may take the place of that number
  std::uint32_t seed = 0;
  Path store;
  bool keeps_store = false;
  std::vector<std::uint64_t> passing_skies;  ///< the skies to remove from the store after the run

  SimulationOrder to_write;

  std::optional<CarImage> first_image;  ///< of the data, or else among the footprints

  Index measured_skies() const { return length(data) + length(templates); }
  bool measures_skies() const { return measured_skies() > 0; }

  /// The sky as which simulations are observed: the first of the data, or else of the templates.
  const SkyFile& first_sky() const { return data.empty() ? templates.front() : data.front(); }

  /// The finest of the masks and maps of noise; empty if there are none.
  Geometry footprint_geometry() const;

  /// Refuses pixels that do not match those of the footprints.
  void require_matching_pixels(const std::string& source, const Geometry& geometry) const;

  /// Refuses a file in other coordinates than the earlier ones.
  void require_same_coordinates(const MapFile& file);
};

/// Returns the product of two masks, on the finer pixels. Either may be empty.
Map seen_by_both(Map a, Map b);

MapFormat read_map_format(const Settings& settings);

/// The entry `index` of a file, if it has one.
std::vector<Index> read_index(const Value& entry);

/// The files of a name, a pattern, {file, column, index, units, ordering, polarisation}, or a list of those.
std::vector<SkyFile> list_sky_files(Settings& settings, const Value& key, const MapFormat& format);

/// Checks their headers, and finds the geometry of each.
void inspect_sky_files(std::vector<SkyFile>& files, const std::vector<ObservedField>& fields, MapInputs& inputs,
                       Reporter& reporter);

/// The keys `maps` correct the headers of the data. A simulation whose header differs from those is believed.
void trust_own_headers(std::vector<SkyFile>& simulations, const std::vector<ObservedField>& fields,
                       const MapInputs& inputs);

/// Refuses pixels that cannot hold lmax. With a reporter, warns of those that hardly can.
void check_resolution(const std::string& source, const Geometry& geometry, Index lmax, Reporter* reporter);

}  // namespace modal::detail
