#include "projection/sampled/sampling.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/linear_algebra.hpp"
#include "projection/sampled/multipole_sketch.hpp"

namespace modal::detail {
namespace {

/// Bridges the dips where all functions pass near 0, but follows any power law up to l^16.
std::vector<double> envelope(std::vector<double> sizes, Index first_multipole) {
  const auto decay = [&](Index n) { return std::exp(-16 / static_cast<double>(first_multipole + n + 1)); };
  for (Index n = 1; n < length(sizes); ++n) sizes[n] = std::max(sizes[n], decay(n) * sizes[n - 1]);
  for (Index n = length(sizes) - 2; n >= 0; --n) sizes[n] = std::max(sizes[n], decay(n) * sizes[n + 1]);
  return sizes;
}

double weight_of(const Problem& problem, Index field, Index l) {
  return static_cast<double>(2 * l + 1) * std::pow(problem.leg_weight(field, l), 2);
}

/// At each multipole, by how much the errors may be larger because noise leaves no function much of its weight there.
std::vector<double> slack(const Problem& problem, Index field, const Array& apart) {
  const ProblemSize& size = problem.size;
  std::vector<double> fractions(size.multipoles());
  for (Index first = 0; first < apart.extent(1); first += Sketch::features_apart) {
    std::vector<double> density(fractions.size());
    for (Index row = 0; row < length(fractions); ++row) {
      density[row] = weight_of(problem, field, size.lmin + row) *
                     dot(&apart(row, first), &apart(row, first), Sketch::features_apart);
    }
    const double scale = inverse_or_zero(std::accumulate(density.begin(), density.end(), 0.0));
    for (Index row = 0; row < length(fractions); ++row)
      fractions[row] =
          std::max(fractions[row], std::sqrt(static_cast<double>(size.lmin + row + 1) * density[row] * scale));
  }
  // Without noise, each e-fold of l holds a tenth or more.
  fractions = envelope(std::move(fractions), size.lmin);
  for (double& fraction : fractions) fraction = 1 / std::clamp(fraction / 0.3, 0.03, 1.0);
  return fractions;
}

}  // namespace

Sampler::Sampler(const Problem& problem) : problem_(problem) {
  const Index lmin = problem.size.lmin;
  for (Index field = 0; field < problem.size.fields; ++field) {
    Sketch both = sketch_multipoles(problem, field);
    const Array& sketch = both.mixed;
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
    sizes = envelope(std::move(sizes), lmin + support.begin);
    const std::vector<double> factors = slack(problem, field, both.apart);
    std::transform(sizes.begin(), sizes.end(), factors.begin() + support.begin, sizes.begin(), std::multiplies<>());
    fields_.push_back(
        {lmin + support.begin, AdaptiveGrid(std::move(functions), std::move(sizes)), std::move(both.apart)});
  }
}

std::optional<Sampling> Sampler::refine(double residual, double narrowing, Index most_nodes) {
  for (FieldGrid& field : fields_) {
    if (!field.grid.refine(residual, narrowing, most_nodes)) return std::nullopt;
  }
  const ProblemSize& size = problem_.size;
  Index nodes = 0;
  for (const FieldGrid& field : fields_) nodes += length(field.grid.nodes());
  Sampling sampling{{}, Array({nodes, size.multipoles()}), first_indices(size.radii), problem_.radial_weights};
  for (Index f = 0; f < size.fields; ++f) {
    const auto& [first, grid, apart] = fields_[f];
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

std::vector<double> Sampler::roughness(const Sampling& sampling) const {
  const ProblemSize& size = problem_.size;
  std::vector<double> errors(size.primordial_functions);
  std::vector<double> squares(errors.size());
  for (Index f = 0; f < size.fields; ++f) {
    const Array& apart = fields_[f].apart;
    Array at_nodes({length(sampling.nodes), apart.extent(1)});
    for (Index a = 0; a < at_nodes.extent(0); ++a) {
      if (sampling.nodes[a].field == f)
        std::copy_n(&apart(sampling.nodes[a].l - size.lmin, 0), apart.extent(1), &at_nodes(a, 0));
    }
    const Array splines = multiply(sampling.cardinal, at_nodes, Op::transposed);
    for (Index row = 0; row < size.multipoles(); ++row) {
      const double weight = weight_of(problem_, f, size.lmin + row);
      for (Index t = 0; t < apart.extent(1); ++t) {
        errors[t / Sketch::features_apart] += weight * std::pow(splines(row, t) - apart(row, t), 2);
        squares[t / Sketch::features_apart] += weight * std::pow(apart(row, t), 2);
      }
    }
  }
  for (Index i = 0; i < length(errors); ++i) errors[i] = std::sqrt(errors[i] * inverse_or_zero(squares[i]));
  return errors;
}

}  // namespace modal::detail
