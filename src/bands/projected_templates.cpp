#include "bands/projected_templates.hpp"

#include <algorithm>

#include "numerics/linear_algebra.hpp"

namespace modal::detail {

ProjectedTemplates::Some without_maps(ProjectedTemplates::Some some) {
  some.erase(std::remove_if(some.begin(), some.end(), [](const LateTemplate* one) { return one->is_map(); }),
             some.end());
  return some;
}

/// Returns up to so many of the built-in templates, and then the listed ones.
ProjectedTemplates::Some ProjectedTemplates::followed_by_listed(Index built_in) {
  if (built_in_.empty()) built_in_ = built_in_templates(*bands_.front().bases.experiment);
  Some some;
  for (Index n = 0; n < std::min(built_in, length(built_in_)); ++n) some.push_back(&built_in_[n]);
  for (const LateTemplate& one : listed_) some.push_back(&one);
  return some;
}

ProjectedTemplates::Some ProjectedTemplates::all() { return followed_by_listed(2); }

ProjectedTemplates::Some ProjectedTemplates::biasing() { return followed_by_listed(1); }

TemplateBetas ProjectedTemplates::betas(Index band, const Some& some, Reporter& reporter) {
  Scheduler alone(parallelism_, &reporter);
  project_templates(bands_[band], without_maps(some), alone);
  TemplateBetas found{Array({length(some), length(bands_[band].bases.late_modes)})};
  for (Index n = 0; n < length(some); ++n) {
    const std::vector<double>& beta = bands_[band].template_betas.at(some[n]->name);
    std::copy(beta.begin(), beta.end(), &found.beta(n, 0));
    if (some[n]->is_map()) found.observed.push_back(n);
  }
  return found;
}

Array ProjectedTemplates::coefficients(const Some& some, Reporter& reporter) {
  std::optional<PseudoInverse>& inverse = bands_.front().matrices.inverse;
  Scheduler alone(parallelism_);
  if (!inverse) inverse.emplace(gram_of(bands_.front().bases, alone), gram_cut);
  return transposed(inverse->solve(transposed(betas(0, some, reporter).beta)));
}

const Array& ProjectedTemplates::listed_coefficients(Reporter& reporter) {
  if (listed_coefficients_.empty()) listed_coefficients_ = coefficients(followed_by_listed(0), reporter);
  return listed_coefficients_;
}

const Array& ProjectedTemplates::held_betas(Index band, Reporter& reporter) {
  Array& kept = held_betas_[band];
  if (!kept.empty()) return kept;
  if (band == 0) return kept = transposed(betas(0, followed_by_listed(0), reporter).beta);
  return kept = multiply(cross_gram_.between(bands_[band].bases, bands_.front().bases), listed_coefficients(reporter),
                         Op::plain, Op::transposed);
}

Array ProjectedTemplates::held_norms(Reporter& reporter) {
  // These come first, since they leave the band the inverse that its betas need.
  const Array& late = listed_coefficients(reporter);
  return multiply(late, held_betas(0, reporter));
}

const std::vector<double>& ProjectedTemplates::held_shares(LateTerms& terms, Reporter& reporter) {
  if (!held_shares_.empty()) return held_shares_;
  const Array norms = held_norms(reporter);
  for (Index x = 0; x < length(listed_); ++x) {
    const std::optional<LateBispectrum>& bispectrum = listed_[x].bispectrum;
    const double missed = bispectrum ? terms.missed_square(*bispectrum, &listed_coefficients_(x, 0))
                                     : std::numeric_limits<double>::quiet_NaN();
    held_shares_.push_back(listed_[x].fit_share * norms(x, x) / (norms(x, x) + missed));
  }
  return held_shares_;
}

}  // namespace modal::detail
