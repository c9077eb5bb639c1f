#include "projection/triples.hpp"

#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/blas.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/triangle_weight.hpp"

namespace modal::detail {
namespace {

/// Multipoles drawn with a probability that falls as 1 / l for half of the draws and is even for the rest.
class GradedDraw {
 public:
  GradedDraw(Index lmin, Index lmax) : below_(lmax + 2) {
    const double logarithm = std::log(static_cast<double>(lmax + 2) / static_cast<double>(lmin + 1));
    for (Index l = lmin; l <= lmax; ++l) {
      below_[l + 1] = below_[l] + 1 / (static_cast<double>(l + 1) * logarithm) + 1 / static_cast<double>(lmax - lmin + 1);
    }
  }

  /// The multipole from `lowest` on at this quantile. Divides `weight` by its probability.
  Index draw(double quantile, Index lowest, double& weight) const {
    const double span = below_.back() - below_[lowest];
    const auto above = std::upper_bound(below_.begin() + lowest + 1, below_.end() - 1, below_[lowest] + quantile * span);
    weight *= span / (*above - *(above - 1));
    return above - below_.begin() - 1;
  }

 private:
  std::vector<double> below_;
};

std::vector<Index> every_multipole(const ProblemSize& size) {
  std::vector<Index> multipoles(size.fields * size.multipoles());
  for (Index n = 0; n < length(multipoles); ++n) multipoles[n] = size.lmin + n % size.multipoles();
  return multipoles;
}

}  // namespace

std::vector<Triple> sample_triples(const ProblemSize& size, Index draws) {
  // Steps of the powers of the root of x^4 = x + 1 fill the unit cube evenly.
  constexpr double root = 1.2207440846057595;
  const TriangleWeight h2(size.lmax);
  const GradedDraw graded(size.lmin, size.lmax);
  const Index assignments = size.fields * size.fields * size.fields;
  std::vector<Triple> triples;
  for (Index n = 0; n < draws; ++n) {
    const auto quantile = [&](int axis) { return std::fmod(0.5 + static_cast<double>(n) / std::pow(root, axis), 1.0); };
    double weight = static_cast<double>(assignments) / static_cast<double>(draws);
    const Index l1 = graded.draw(quantile(1), size.lmin, weight);
    const Index l2 = graded.draw(quantile(2), l1, weight);
    const Index lowest = l2 + l1 % 2;
    const Index highest = std::min(size.lmax, l1 + l2);
    if (lowest > highest) continue;
    const Index choices = (highest - lowest) / 2 + 1;
    const Index l3 = lowest + 2 * static_cast<Index>(quantile(3) * static_cast<double>(choices));
    const int copies = l1 == l3 ? 1 : l1 == l2 || l2 == l3 ? 3 : 6;
    const Index f = size.fields;
    triples.push_back({{l1, l2, l3}, {n % f, n / f % f, n / (f * f) % f}, weight * static_cast<double>(choices * copies) * h2(l1, l2, l3)});
  }
  return triples;
}

Array late_modes_at(const Problem& problem, const std::vector<Triple>& triples) {
  const Index p = problem.size.late_functions;
  Array modes({length(triples), problem.size.late_modes});
  for_each_on_host("Modal::Triples::late", length(triples), [&](Index t) {
    Array legs({3, problem.late.extent(0)});
    for (int side = 0; side < 3; ++side) {
      const Index first = triples[t].field[side] * p;
      for (Index i = first; i < first + p; ++i) legs(side, i) = problem.late(i, triples[t].l[side]);
    }
    for (Index n = 0; n < modes.extent(1); ++n) {
      modes(t, n) = permanent(problem.late_modes[n], &legs(0, 0), &legs(1, 0), &legs(2, 0)) / 6;
    }
  });
  return modes;
}

ProjectedModes::ProjectedModes(const Problem& problem, const std::vector<Index>& multipoles)
    : problem_(problem),
      expansion_(expand_in_pairs(problem.primordial_modes)),
      values_(gather_projected(problem, multipoles, first_indices(problem.size.radii))),
      node_(problem.size.fields * (problem.size.lmax + 1), -1) {
  const Index nodes = length(multipoles) / problem.size.fields;
  for (Index n = 0; n < length(multipoles); ++n) node_[n / nodes * (problem.size.lmax + 1) + multipoles[n]] = n;
}

ProjectedModes::ProjectedModes(const Problem& problem) : ProjectedModes(problem, every_multipole(problem.size)) {}

const double* ProjectedModes::leg(const Triple& triple, int side) const {
  return &values_(node_[triple.field[side] * (problem_.size.lmax + 1) + triple.l[side]], 0);
}

Array ProjectedModes::at(const std::vector<Triple>& triples) const {
  const Index radii = problem_.size.radii;
  const Index count = problem_.size.primordial_modes;
  const Index functions = problem_.size.primordial_functions;
  const Index pairs = length(expansion_.pairs);
  const double* weights = problem_.radial_weights.data();
  Array modes({length(triples), count});
  const Index parts = std::min<Index>(length(triples), Index{4} * host_threads());
  for_each_on_host("Modal::Triples::projected", parts, [&](Index part) {
    std::vector<double> paired(pairs * radii);
    std::vector<double> terms(pairs * functions);
    const Interval mine = part_of({0, length(triples)}, part, parts);
    for (Index t = mine.begin; t < mine.end; ++t) {
      const double* b = leg(triples[t], 1);
      const double* c = leg(triples[t], 2);
      for (Index pair = 0; pair < pairs; ++pair) {
        const Index i = expansion_.pairs[pair].first * radii;
        const Index j = expansion_.pairs[pair].second * radii;
        for (Index r = 0; r < radii; ++r) paired[pair * radii + r] = weights[r] * (b[i + r] * c[j + r] + b[j + r] * c[i + r]);
      }
      host_gemm(Op::transposed, Op::plain, {paired.data(), radii, pairs, radii},
                {leg(triples[t], 0), radii, functions, radii}, 0.0, {terms.data(), pairs, functions, pairs});
      for (Index term = 0; term < 3 * count; term += count) {
        for (Index n = 0; n < count; ++n) {
          modes(t, n) += terms[expansion_.pair_of_term[term + n] + pairs * expansion_.single_of_term[term + n]] / 6;
        }
      }
    }
  });
  return modes;
}

void ProjectedModes::add_radial_terms(const Triple& triple, Index mode, double factor, double* terms) const {
  const Index radii = problem_.size.radii;
  const Mode& functions = problem_.primordial_modes[mode];
  for (const auto& order : orderings) {
    const double* a = leg(triple, 0) + functions[order[0]] * radii;
    const double* b = leg(triple, 1) + functions[order[1]] * radii;
    const double* c = leg(triple, 2) + functions[order[2]] * radii;
    for (Index r = 0; r < radii; ++r) terms[r] += factor / 6 * problem_.radial_weights[r] * a[r] * b[r] * c[r];
  }
}

}  // namespace modal::detail
