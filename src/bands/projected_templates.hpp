#pragma once

#include <algorithm>

#include "bands/band.hpp"
#include "forecast/cross_gram.hpp"

namespace modal::detail {

/// The one list of a run's templates, and what its bands make of them. The built-in ones come first, and then those
/// that the input lists. A template's own statistic is that of the first band. All is computed on first use, on the
/// calling rank.
class ProjectedTemplates {
 public:
  /// The bands must outlive it.
  ProjectedTemplates(std::vector<Band>& bands, std::vector<LateTemplate> listed, const Parallelism& parallelism)
      : bands_(bands), listed_(std::move(listed)), parallelism_(parallelism), cross_gram_(parallelism) {}

  using Some = std::vector<const LateTemplate*>;

  const std::vector<LateTemplate>& listed() const { return listed_; }

  bool lists(const std::string& name) const {
    return std::any_of(listed_.begin(), listed_.end(), [&](const LateTemplate& one) { return one.name == name; });
  }

  /// Returns the built-in templates, and then the listed ones.
  Some all();

  /// Returns those whose biases the shapes are given: lensing, and then the listed ones.
  Some biasing();

  /// Returns the mean beta of some templates in one band. Maps must have been measured.
  TemplateBetas betas(Index band, const Some& some, Reporter& reporter);

  /// (template, late mode of the first band): the coefficients that expand some templates.
  Array coefficients(const Some& some, Reporter& reporter);

  /// (late mode, listed template): the mean beta in one band of the parts that the first band holds.
  const Array& held_betas(Index band, Reporter& reporter);

  /// Returns the coefficients of the listed templates.
  const Array& listed_coefficients(Reporter& reporter);

  /// (listed template, listed template): the inner products of the parts that the first band holds.
  Array held_norms(Reporter& reporter);

  /// Returns the fraction of each listed template's squared norm that the first band holds, whose terms are given. It
  /// is NaN for a map.
  const std::vector<double>& held_shares(LateTerms& terms, Reporter& reporter);

 private:
  Some followed_by_listed(Index built_in);

  std::vector<Band>& bands_;
  std::vector<LateTemplate> built_in_, listed_;
  Parallelism parallelism_;
  CrossGram cross_gram_;
  std::map<Index, Array> held_betas_;
  Array listed_coefficients_;
  std::vector<double> held_shares_;
};

/// Returns the templates that are no maps.
ProjectedTemplates::Some without_maps(ProjectedTemplates::Some some);

}  // namespace modal::detail
