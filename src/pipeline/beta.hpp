#pragma once

#include "estimator/beta/cubes.hpp"
#include "pipeline/maps.hpp"

namespace modal::detail {

/// Triples that beta's pass sums for another step, while it has the maps of the simulations and their twins.
struct ExtraTriples {
  Identities skies;                ///< further skies in the store, whose numbers follow those of the twins
  std::vector<SkyTriple> triples;  ///< in these, the first simulation has the number 0
  std::vector<double> values;      ///< (triple, late mode): the pass fills it in on the root
};

struct MeasuredBeta {
  Measurement measurement;
  /// (map of a template, late mode), in the first round. It has no linear term, since that of the data already cancels
  /// the products of the foreground with the sky.
  Array of_templates;
};

/// Sums beta in a late basis with the simulations of the latest round, and returns it on the root without a
/// calibration. For a run's only band, a kept store holds the simulations' sums as well. Collective.
MeasuredBeta measure_beta(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases,
                          bool is_only_band, ExtraTriples& extra, Scheduler& scheduler);

/// What each late mode's beta is divided by: the fraction of the sky on which all its fields are observed.
std::vector<double> fsky_of_modes(const BandBases& bases, const PerField<double>& fsky);

}  // namespace modal::detail
