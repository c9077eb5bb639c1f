#pragma once

#include <modal/projection/project.hpp>

#include <cstdint>
#include <optional>

#include "bands/forecaster.hpp"
#include "cosmology/band_bases.hpp"
#include "cosmology/bessel_projection.hpp"
#include "keys/map_keys.hpp"
#include "keys/settings.hpp"
#include "keys/shape_keys.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// Transfer functions that are still to be projected.
struct PendingProjection {
  Transfer transfer;
  ProjectionGrid grid;
};

/// Everything that a run reads, checked. A tables file fills `tables`. A transfer file fills `pending` and all of
/// `setup` but its projected functions. A stored result fills `setup` and `stored`.
struct Inputs {
  ProblemSize size;
  Tables tables;
  std::shared_ptr<Experiment> experiment;
  std::optional<BandBases> bases;
  std::optional<PendingProjection> pending;
  std::optional<Projection> stored;
  std::vector<BandBases> planned_bands;   ///< where there are several; `setup` is then the widest
  std::vector<CarrierBand> stored_bands;  ///< the same, of a stored result
  ShapeList shapes;
  std::vector<Slice> slices;
  std::shared_ptr<MapInputs> maps;  ///< null unless maps are read or written
  KeptArrays arrays;
  std::optional<Measurement> measurement;  ///< of a stored result
  FileRecord files;                        ///< as they were when they were read
  std::uint64_t setup_files = 0;           ///< a digest of the files that the set-up is made from

  Index band_count() const { return length(planned_bands) + length(stored_bands); }
  std::vector<const BandBases*> band_bases() const;
  bool has_bands() const { return band_count() > 0; }
};

Inputs read_inputs(Settings& settings, const Path& output, const ShapeMakers& makers, Reporter& reporter);

/// Identifies all that the matrices depend on. Only data as read goes in, so differently built ranks agree on it.
std::uint64_t fingerprint(const Settings& settings, const Inputs& inputs);

}  // namespace modal::detail
