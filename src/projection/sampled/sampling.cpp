#include "projection/sampled/sampling.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/linear_algebra.hpp"
#include "projection/sampled/multipole_sketch.hpp"

namespace modal::detail {
namespace {

/// The splines go through the functions times this, which is flat where they are steep, at low l.
double flattening(Index l) { return std::pow(static_cast<double>(l) + 0.5, 2); }

/// Bridges the dips where all functions pass near 0, but follows any power law up to l^16.
std::vector<double> envelope(std::vector<double> sizes, Index first_multipole) {
  const auto decay = [&](Index n) { return std::exp(-16 / static_cast<double>(first_multipole + n + 1)); };
  for (Index n = 1; n < length(sizes); ++n) sizes[n] = std::max(sizes[n], decay(n) * sizes[n - 1]);
  for (Index n = length(sizes) - 2; n >= 0; --n) sizes[n] = std::max(sizes[n], decay(n) * sizes[n + 1]);
  return sizes;
}

}  // namespace

Sampler::Sampler(const Problem& problem) : problem_(problem) {
  const Index lmin = problem.size.lmin;
  for (Index field = 0; field < problem.size.fields; ++field) {
    const Array sketch = sketch_multipoles(problem, field);
    const Index features = sketch.extent(1);
    const auto norm = [&](Index row) { return std::sqrt(dot(&sketch(row, 0), &sketch(row, 0), features)); };
    Interval support{0, sketch.extent(0)};
    while (support.size() > 1 && norm(support.begin) == 0) ++support.begin;
    while (support.size() > 1 && norm(support.end - 1) == 0) --support.end;
    Array functions({support.size(), features});
    std::vector<double> sizes;
    for (Index row = support.begin; row < support.end; ++row) {
      add_multiple(flattening(lmin + row), &sketch(row, 0), &functions(row - support.begin, 0), features);
      sizes.push_back(flattening(lmin + row) * norm(row));
    }
    fields_.push_back(
        {lmin + support.begin, AdaptiveGrid(std::move(functions), envelope(sizes, lmin + support.begin))});
  }
}

std::optional<Sampling> Sampler::refine(double residual, Index most_nodes) {
  for (FieldGrid& field : fields_) {
    if (!field.grid.refine(residual, most_nodes)) return std::nullopt;
  }
  const ProblemSize& size = problem_.size;
  Index nodes = 0;
  for (const FieldGrid& field : fields_) nodes += length(field.grid.nodes());
  Sampling sampling{{}, Array({nodes, size.multipoles()}), first_indices(size.radii), problem_.radial_weights};
  for (Index f = 0; f < size.fields; ++f) {
    const auto& [first, grid] = fields_[f];
    const Array cardinal = grid.cardinal_functions();
    for (Index a = 0; a < cardinal.extent(0); ++a) {
      const Index node = first + grid.nodes()[a];
      for (Index l = first; l < first + cardinal.extent(1); ++l) {
        sampling.cardinal(length(sampling.nodes), l - size.lmin) =
            cardinal(a, l - first) * flattening(node) / flattening(l);
      }
      sampling.nodes.push_back({f, node});
    }
  }
  return sampling;
}

}  // namespace modal::detail
