#pragma once

#include <string>
#include <vector>

#include "bands/estimates.hpp"
#include "io/files.hpp"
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

struct ResultContents {
  const std::vector<Band>& bands;  ///< empty matrices are left out
  bool with_tables;
  const std::optional<FullForecast>& forecast;
  const ShapeList& shapes;
  const std::vector<Slice>& slices;
  const std::vector<LateTemplate>& templates;
  const std::optional<MapSummary>& maps;
  const KeptArrays& arrays;
  Provenance provenance;
};

/// A single band stands at the root of the file, and several stand in groups of their own.
void write_result(const Path& path, const ResultContents& contents);

/// What a result file holds for new forecasts.
struct StoredResult {
  std::shared_ptr<Experiment> experiment;
  std::vector<Band> bands;  ///< a single one has Gamma' and the Gram matrix, and nothing that follows from them
  std::optional<MapSummary> maps;
  std::vector<LateTemplate> templates;
  KeptArrays arrays;
  std::string input;
  FileRecord files;  ///< empty in the oldest results
};

StoredResult read_result(const Path& path);

/// The layout of the original Modal code: doubles in this machine's byte order, [late][primordial], with no header.
void export_raw(const Path& path, const Array& gamma);

}  // namespace modal::detail
