#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>

#include "estimator/statistics/overlaps.hpp"
#include "forecast/late_template.hpp"
#include "forecast/remainders.hpp"
#include "projection/driver.hpp"

namespace modal::detail {

/// The tables of a band, and the problem that refers to them.
struct BandTables {
  Tables tables;
  Problem problem{};
  std::optional<ProjectedModes> modes{};  ///< made on first use

  ProjectedModes& projected_modes() { return modes ? *modes : modes.emplace(problem); }
};

/// All that a forecast needs of a band without its tables and matrices. A run of one band keeps them instead, since
/// the forms would take six matrices of the primordial modes.
struct BandSummary {
  Array gamma;     ///< (late mode, primordial mode)
  Array whitened;  ///< (rank, primordial mode): W Gamma'
  RemainderForms forms;
  double sampled_error = 0;  ///< the estimated error of a column, if the sampled method made Gamma'
  SampledBispectra waves{};  ///< empty without a carrier, and in results of 1.1
};

/// One primordial and one late basis, with what has been computed and measured in them. A run is a list of bands.
struct Band {
  BandBases bases;  ///< empty in a run on a tables file
  std::shared_ptr<BandTables> tables{};
  Matrices matrices{};
  std::optional<BandSummary> summary{};  ///< in place of the tables and matrices, where there are several bands

  /// By a template's name, the mean beta of a sky that holds it at an amplitude of 1. Those of maps are measured, and
  /// `project_templates` adds the others.
  std::map<std::string, std::vector<double>> template_betas{};
  std::set<std::string> measured_templates{};  ///< the names of those that are maps
  std::optional<Measurement> measurement{};
  std::vector<std::string> warnings{};  ///< from the sums of a summarised band

  /// Keeps the measured beta of a template's map, which has a value for each late mode.
  void add_template_map(const std::string& name, const double* beta) {
    template_betas[name].assign(beta, beta + bases.late_modes.size());
    measured_templates.insert(name);
  }

  // Each `alpha` holds the primordial coefficients of some shapes, one in each column.

  /// Returns W Gamma' alpha, whose columns have the inner products of the shapes' late expansions.
  Array whitened(const Array& alpha) const;

  /// Returns the late coefficients, (shape, late mode). `whitened` is that of `alpha`.
  Array late_coefficients(const Array& alpha, const Array& whitened) const;

  /// Returns what the late basis misses of the shapes. `late` is that of `alpha`. The first template must be lensing,
  /// which is the only one that a summarised band gives the overlaps of.
  Remainders remainders(const Array& alpha, const Array& late, const TemplatesToSample& templates) const;

  /// Returns the whitened norm of each column of Gamma', times the sampled method's estimated error. All are 0 after
  /// an exact method.
  std::vector<double> sampled_errors() const;

  /// Returns the lower over the higher of each shape's sigma with all the radii and with every second one.
  std::vector<double> radial_agreement(const Array& alpha) const;
};

std::vector<const BandBases*> bases_of(const std::vector<Band>& bands);

/// Makes the tables from the band's projected functions, unless it has them, and the problem from the tables.
void tabulate(Band& band);

/// Projects the primordial functions on the transfer functions, adapts the late ones if they are to be adapted, and
/// makes the tables. Collective.
void project_bases(Band& band, const Transfer& transfer, Scheduler& scheduler);

/// Calls `project_bases`, computes the matrices, and keeps only the summary. `alone` has a single rank.
/// `shapes` is as for `compute_matrices`.
void compute_summary(Band& band, const Transfer& transfer, Options options, const Array& shapes, Scheduler& alone);

/// Computes the Gram matrix of a band that has only its bases. `alone` has a single rank.
Array gram_of(const BandBases& bases, Scheduler& alone);

/// Adds the beta of those templates that the band lacks. None of those may be a map. `alone` has a single rank.
void project_templates(Band& band, const std::vector<const LateTemplate*>& templates, Scheduler& alone);

}  // namespace modal::detail
