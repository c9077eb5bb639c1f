#include "projection/sampling.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/linear_algebra.hpp"
#include "projection/sketches.hpp"

namespace modal::detail {
namespace {
double knob(const char* n, double d) { const char* v = getenv(n); return v ? atof(v) : d; }

/// Two samplings tell the error only if the second is clearly finer.
Index clearly_more(Index count) { return count + count / 10 + 1; }

}  // namespace

Sampler::Sampler(const Problem& problem) : problem_(problem) { sketch_fields(knob("FEAT", 256)); }

void Sampler::sketch_fields(Index features) {
  features_ = features;
  fields_.clear();
  for (Index field = 0; field < problem_.size.fields; ++field) {
    MultipoleSketch sketch = sketch_multipoles(problem_, field, features);
    fields_.push_back({GreedySelection(std::move(sketch.rows), GreedySelection::Aim::every_row), std::move(sketch.scales)});
  }
}

bool Sampler::grow_nodes(double residual, Index most_nodes) {
  const Index at_least = clearly_more(nodes_);
  while (true) {
    // With nearly as many nodes as features, any sketch could be fitted, smooth or not.
    const Index trusted = 2 * features_ / 3;
    const Index at_most = std::min(trusted, most_nodes);
    Index nodes = 1;
    bool fits = true;
    for (FieldSelection& field : fields_) {
      GreedySelection& selection = field.selection;
      selection.grow(residual, at_least, at_most);
      const Index count = length(selection.chosen());
      nodes = std::max(nodes, count);
      fits = fits && (selection.exhausted() || (selection.residual() <= residual && count >= at_least));
    }
    if (fits) {
      nodes_ = nodes;
      return true;
    }
    const auto is_rough = [](const FieldSelection& field) { return field.selection.residual() > 0.1; };
    const bool all_fit_in = problem_.size.multipoles() <= most_nodes;
    if (trusted >= most_nodes || (!all_fit_in && std::any_of(fields_.begin(), fields_.end(), is_rough))) return false;
    sketch_fields(2 * features_);
  }
}

std::optional<Sampling> Sampler::refine(double residual, Index most_nodes) {
  if (!grow_nodes(residual, most_nodes)) return std::nullopt;
  const ProblemSize& size = problem_.size;
  // A field that needs fewer nodes than there are keeps the rest with no weight.
  Sampling sampling{std::vector<Index>(size.fields * nodes_, size.lmin), Array({size.fields * nodes_, size.multipoles()}), {}, {}};
  for (Index f = 0; f < size.fields; ++f) {
    auto& [selection, scales] = fields_[f];
    selection.grow(0, nodes_, nodes_);
    const Array coefficients = selection.coefficients();
    for (Index a = 0; a < coefficients.extent(0); ++a) {
      const Index node = selection.chosen()[a];
      sampling.multipoles[f * nodes_ + a] = size.lmin + node;
      for (Index l = 0; l < size.multipoles(); ++l) {
        sampling.cardinal(f * nodes_ + a, l) = coefficients(a, l) * scales[node] * inverse_or_zero(scales[l]);
      }
    }
  }
  choose_radii(residual * knob("RFAC", 1), sampling);
  return sampling;
}

void Sampler::choose_radii(double residual, Sampling& sampling) {
  const Index all = problem_.size.radii;
  sampling.radii = first_indices(all);
  sampling.radial_weights = problem_.radial_weights;
  constexpr Index worth_thinning = 32;
  constexpr Index most = radial_sketch_features / 3;
  if (all < worth_thinning) return;
  if (!radii_) radii_.emplace(sketch_radii(problem_), GreedySelection::Aim::sum_of_rows);
  radii_->grow(residual, clearly_more(length(radii_->chosen())), std::min(all, most));
  const Index count = length(radii_->chosen());
  if (count == 0 || count >= most || 10 * count > 9 * all || radii_->exhausted()) return;

  const Array coefficients = radii_->coefficients();
  sampling.radii = radii_->chosen();
  sampling.radial_weights.assign(count, 0);
  for (Index a = 0; a < count; ++a) {
    for (Index r = 0; r < all; ++r) sampling.radial_weights[a] += coefficients(a, r);
    sampling.radial_weights[a] *= problem_.radial_weights[sampling.radii[a]];
  }
}

}  // namespace modal::detail
