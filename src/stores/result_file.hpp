#pragma once

#include <modal/projection/project.hpp>

#include <map>
#include <string>
#include <vector>

#include "bands/forecaster.hpp"
#include "cosmology/band_bases.hpp"
#include "io/files.hpp"
#include "shapes/shape_list.hpp"
#include "stores/kept_arrays.hpp"

namespace modal::detail {

/// How and where a result was made.
struct Provenance {
  std::string input;  ///< resolved, as YAML
  FileRecord files;
  std::vector<double> shares;
  std::vector<std::string> warnings;
  double seconds = 0;
};

/// What a result keeps of its bases: one pair with its matrices, or bands. Null pointers and empty matrices are left
/// out.
struct StoredBases {
  const Projection* projection;
  const Tables& tables;
  bool with_tables;
  const BandBases* bases;
  const std::vector<CarrierBand>* bands;
};

struct ResultContents {
  StoredBases bases;
  const std::optional<FullForecast>& forecast;
  const ShapeList& shapes;
  const std::vector<Slice>& slices;
  const std::optional<Measurement>& measurement;
  const MapSummary& map_summary;
  const KeptArrays& arrays;
  Provenance provenance;
};

void write_result(const Path& path, const ResultContents& contents);

/// What a result file holds for new forecasts.
struct StoredResult {
  std::shared_ptr<Experiment> experiment;
  BandBases bases;
  Projection projection;  ///< without Gamma
  std::string input;
  FileRecord files;  ///< empty in the oldest results
  std::optional<Measurement> measurement{};
  std::vector<CarrierBand>
      bands{};  ///< where there are several; `setup` is then the last one's, and there are no matrices
  KeptArrays arrays{};
};

StoredResult read_result(const Path& path);

/// The layout of the original Modal code: doubles in this machine's byte order, [late][primordial], with no header.
void export_raw(const Path& path, const Array& gamma);

}  // namespace modal::detail
