#include "projection/sampled/radial_thinning.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

constexpr Index least_features = 1536;

/// The projected modes at triples of all scales, scaled so that the sum of their squares is their squared norm.
class ModeSample {
 public:
  ModeSample(const Problem& problem, double position)
      : triples_(graded_triples(problem.size, position)), modes_(problem, triples_) {
    for (Triple& triple : triples_) {
      triple.weight = std::sqrt(triple.weight);
      for (int side = 0; side < 3; ++side)
        triple.weight *= problem.leg_weight(triple.field[side], triple.l[side]) * v_factor(triple.l[side]);
    }
  }

  Index count() const { return length(triples_); }

  /// (triple, mode)
  Array values(const std::vector<double>& radial_weights) const {
    Array result = modes_.at(triples_, radial_weights);
    for (Index t = 0; t < count(); ++t) {
      for (Index n = 0; n < result.extent(1); ++n) result(t, n) *= triples_[t].weight;
    }
    return result;
  }

  void add_radial_terms(Index t, Index mode, double factor, double* terms) const {
    modes_.add_radial_terms(triples_[t], mode, factor * triples_[t].weight, terms);
  }

 private:
  std::vector<Triple> triples_;
  ProjectedModes modes_;
};

/// (radius, feature): the terms of the radial sums of random modes at single triples, relative to each mode's norm.
Array sketch_radii(const Problem& problem) {
  const ModeSample sample(problem, 0.5);
  const Index modes = problem.size.primordial_modes;
  const Array values = sample.values(problem.radial_weights);
  const std::vector<double> norms = column_norms(values);
  // The largest error of any mode counts. So half of the modes that stand for a triple are drawn evenly, and half by
  // the fraction that the triple has in their norms.
  Array fractions_below(values.shape());
  for (Index t = 0; t < sample.count(); ++t) {
    double sum = 0;
    for (Index n = 0; n < modes; ++n)
      fractions_below(t, n) = sum += std::pow(values(t, n) * inverse_or_zero(norms[n]), 2);
  }
  Array terms({std::max(least_features, sample.count()), problem.size.radii});
  Random random(1);
  constexpr int modes_per_feature = 6;
  for (Index feature = 0; feature < terms.extent(0) && sample.count() > 0; ++feature) {
    const Index t = feature % sample.count();
    const double* first = &fractions_below(t, 0);
    const double* last = first + modes - 1;
    for (int draw = 0; draw < modes_per_feature; ++draw) {
      const Index n =
          draw % 2 == 0 ? random.below(modes) : std::lower_bound(first, last, *last * random.uniform()) - first;
      sample.add_radial_terms(t, n, random.centred() * inverse_or_zero(norms[n]), &terms(feature, 0));
    }
  }
  return transposed(terms);
}

}  // namespace

std::optional<RadialRule> RadialThinner::rule(double goal) {
  const Region region("radii");
  const Index all = problem_.size.radii;
  // At a low lmax the two sets of triples would be the same, and so test nothing.
  if (all < 32 || problem_.size.multipoles() < 100) return std::nullopt;
  ThinnedSum& fit = fit_ ? *fit_ : fit_.emplace(sketch_radii(problem_));
  const ModeSample test(problem_, 0.1);
  const std::vector<double> norms = column_norms(test.values(problem_.radial_weights));
  for (double residual = goal / 24; fit.grow(residual, std::min(3 * all / 4, least_features / 3));) {
    RadialRule rule{fit.chosen(), fit.weights(), {}};
    std::vector<double> missed = problem_.radial_weights;
    for (Index a = 0; a < length(rule.radii); ++a) {
      rule.weights[a] *= problem_.radial_weights[rule.radii[a]];
      missed[rule.radii[a]] -= rule.weights[a];
    }
    rule.errors = column_norms(test.values(missed));
    // A few hundred triples can miss the ones where the error peaks.
    for (double& error : rule.errors) error *= 3;
    double worst = 0;
    for (Index n = 0; n < length(norms); ++n) worst = std::max(worst, rule.errors[n] * inverse_or_zero(norms[n]));
    if (worst <= goal) return rule;
    residual = fit.residual() * std::min(0.7, 0.8 * goal / worst);
    if (!(residual > 0)) break;
  }
  return std::nullopt;
}

}  // namespace modal::detail
