#pragma once

#include <modal/projection/project.hpp>

#include <cstdint>
#include <optional>

#include "bands/estimates.hpp"
#include "bands/plan.hpp"
#include "keys/map_keys.hpp"
#include "keys/settings.hpp"
#include "keys/shape_keys.hpp"

namespace modal::detail {

/// Everything that a run reads, checked.
struct Inputs {
  std::shared_ptr<Experiment> experiment;  ///< null in a run on a tables file
  std::optional<BasisPlan> plan;           ///< in a run on a transfer file
  std::optional<Transfer> transfer;        ///< while the bands' functions are still to be projected
  /// The bands, in the order of frequency. Those from a plan have only their bases, those from a tables file have their
  /// tables, and those from a stored result have their matrices or summaries too.
  std::vector<Band> bands;
  bool is_stored = false;
  ShapeList shapes;
  std::vector<Slice> slices;
  std::vector<LateTemplate> templates;  ///< the listed ones
  std::shared_ptr<MapInputs> maps;      ///< null unless maps are read or written
  KeptArrays arrays;
  std::optional<MapSummary> stored_maps;  ///< of a stored result, unless there are new maps
  FileRecord files;                       ///< as they were when they were read
  std::uint64_t setup_files = 0;          ///< a digest of the files that the bands are made from

  /// The last band that reaches the run's kmax, as the first does. It costs the most.
  const Band& widest_band() const;

  /// The size of that band's sums.
  ProblemSize size() const { return experiment ? size_of(widest_band().bases) : bands.front().tables->problem.size; }
};

Inputs read_inputs(Settings& settings, const Path& output, const ShapeMakers& makers, Reporter& reporter);

/// Makes the bands of the plan, if there is one. Refuses the keys that several bands cannot serve.
void set_up_bands(const Settings& settings, Inputs& inputs, Reporter& reporter);

/// Identifies all that the matrices depend on. Only data as read goes in, so differently built ranks agree on it.
std::uint64_t fingerprint(const Settings& settings, const Inputs& inputs);

}  // namespace modal::detail
