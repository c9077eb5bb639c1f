#include "projection/common/triples.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/random.hpp"
#include "numerics/gauss_legendre.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/narrow_product.hpp"
#include "numerics/triangle_weight.hpp"

namespace modal::detail {
namespace {

/// Multipoles drawn with a probability that falls as 1 / l for half of the draws and is even for the rest.
class GradedDraw {
 public:
  GradedDraw(Index lmin, Index lmax) : below_(lmax + 2) {
    const double logarithm = std::log(static_cast<double>(lmax + 2) / static_cast<double>(lmin + 1));
    for (Index l = lmin; l <= lmax; ++l) {
      below_[l + 1] =
          below_[l] + 1 / (static_cast<double>(l + 1) * logarithm) + 1 / static_cast<double>(lmax - lmin + 1);
    }
  }

  /// The multipole from `lowest` on at this quantile. Divides `weight` by its probability.
  Index draw(double quantile, Index lowest, double& weight) const {
    const double span = below_.back() - below_[lowest];
    const auto above =
        std::upper_bound(below_.begin() + lowest + 1, below_.end() - 1, below_[lowest] + quantile * span);
    weight *= span / (*above - *(above - 1));
    return above - below_.begin() - 1;
  }

 private:
  std::vector<double> below_;
};

/// Adds the triple with l3 at this quantile of those that l1 <= l2 allow, if there are any.
void complete_triple(const ProblemSize& size, const TriangleWeight& h2, Index l1, Index l2, double quantile,
                     Index assignment, double weight, std::vector<Triple>& triples) {
  const Index lowest = l2 + l1 % 2;
  const Index highest = std::min(size.lmax, l1 + l2);
  if (lowest > highest) return;
  const Index choices = (highest - lowest) / 2 + 1;
  const Index l3 = lowest + 2 * static_cast<Index>(quantile * static_cast<double>(choices));
  const int copies = l1 == l3 ? 1 : l1 == l2 || l2 == l3 ? 3 : 6;
  triples.push_back({{l1, l2, l3},
                     assigned_fields(assignment, size.fields),
                     weight * static_cast<double>(choices * copies) * h2(l1, l2, l3)});
}

std::vector<Index> multipoles_in(const std::vector<Triple>& triples) {
  std::set<Index> used;
  for (const Triple& triple : triples) used.insert(triple.l.begin(), triple.l.end());
  return {used.begin(), used.end()};
}

}  // namespace

std::vector<Triple> sample_triples(const ProblemSize& size, Index draws) {
  const TriangleWeight h2(size.lmax);
  const GradedDraw graded(size.lmin, size.lmax);
  const Index assignments = size.fields * size.fields * size.fields;
  std::vector<Triple> triples;
  for (Index n = 0; n < draws; ++n) {
    const std::array<double, 3> quantiles = even_point(n);
    double weight = static_cast<double>(assignments) / static_cast<double>(draws);
    const Index l1 = graded.draw(quantiles[0], size.lmin, weight);
    const Index l2 = graded.draw(quantiles[1], l1, weight);
    complete_triple(size, h2, l1, l2, quantiles[2], n % assignments, weight, triples);
  }
  return triples;
}

std::vector<Triple> graded_triples(const ProblemSize& size, double position) {
  std::vector<Interval> cells;
  for (Index l = size.lmin; l <= size.lmax; l = cells.back().end) {
    cells.push_back({l, std::min(size.lmax + 1, l + 1 + std::min((l - size.lmin) / 4, size.multipoles() / 12))});
  }
  const TriangleWeight h2(size.lmax);
  Random random(std::lround(1000 * position));
  std::vector<Triple> triples;
  for (Index b = 0; b < length(cells); ++b) {
    for (Index a = 0; a <= b; ++a) {
      const auto within = [&](Index cell) {
        return cells[cell].begin + static_cast<Index>(position * static_cast<double>(cells[cell].size()));
      };
      // Two fields have eight assignments. The lowest multipoles get them all; each other cell a pair of opposite ones.
      const bool has_all = size.fields == 1 || b < 4;
      const Index first = has_all ? 0 : random.below(4);
      for (Index assignment = 0; assignment < size.fields * size.fields * size.fields; ++assignment) {
        if (!has_all && assignment != first && assignment != 7 - first) continue;
        complete_triple(size, h2, within(a), within(b), random.uniform(), assignment,
                        static_cast<double>(cells[a].size() * cells[b].size() * (has_all ? 1 : 4)), triples);
      }
    }
  }
  return triples;
}

Weighting weighting_of(const Problem& problem, const Triple& triple) {
  Weighting result{1, triple.weight};
  for (int side = 0; side < 3; ++side) {
    const double v_squared = std::pow(v_factor(triple.l[side]), 2);
    result.scale *= v_squared * problem.leg_weight(triple.field[side], triple.l[side]);
    result.weight /= v_squared;
  }
  return result;
}

Array late_modes_at(const Problem& problem, const std::vector<Triple>& triples) {
  const Index p = problem.size.late_functions;
  Array modes = large_array({length(triples), problem.size.late_modes});
  const std::array<std::vector<Index>, 4> by_fields = modes_by_fields(problem);
  for_each_on_host("Modal::Triples::late", length(triples), [&](Index t) {
    Array legs({3, problem.late.extent(0)});
    for (int side = 0; side < 3; ++side) {
      const Index first = triples[t].field[side] * p;
      for (Index i = first; i < first + p; ++i) legs(side, i) = problem.late(i, triples[t].l[side]);
    }
    const double* const at[] = {&legs(0, 0), &legs(1, 0), &legs(2, 0)};
    double* row = &modes(t, 0);
    for (const Index n : by_fields[triples[t].field[0] + triples[t].field[1] + triples[t].field[2]]) {
      row[n] = permanent(problem.late_modes[n], at[0], at[1], at[2]) * (1.0 / 6);
    }
  });
  return modes;
}

ProjectedModes::ProjectedModes(const Problem& problem, const std::vector<Index>& multipoles)
    : problem_(problem),
      expansion_(expand_in_pairs(problem.primordial_modes)),
      values_(gather_projected(problem, for_each_field(multipoles, problem.size.fields),
                               first_indices(problem.size.radii))),
      node_(problem.size.lmax + 1, -1) {
  for (Index n = 0; n < length(multipoles); ++n) node_[multipoles[n]] = n;
}

ProjectedModes::ProjectedModes(const Problem& problem, const std::vector<Triple>& triples)
    : ProjectedModes(problem, multipoles_in(triples)) {}

ProjectedModes::ProjectedModes(const Problem& problem)
    : ProjectedModes(problem, ParityOrder{problem.size.lmin, problem.size.lmax}.multipoles()) {}

const double* ProjectedModes::leg(const Triple& triple, int side) const {
  return &values_(triple.field[side] * values_.extent(0) / problem_.size.fields + node_[triple.l[side]], 0);
}

Array ProjectedModes::at(const std::vector<Triple>& triples, const std::vector<double>& radial_weights) const {
  const Index radii = problem_.size.radii;
  const Index count = problem_.size.primordial_modes;
  const Index functions = problem_.size.primordial_functions;
  const Index pairs = length(expansion_.pairs);
  const double* weights = radial_weights.data();
  Array modes = large_array({length(triples), count});
  const Index parts = std::min<Index>(length(triples), Index{4} * host_threads());
  for_each_on_host("Modal::Triples::projected", parts, [&](Index part) {
    const NarrowProduct<double> product(functions);
    const Index height = product.height();
    // So few that their products are still in the cache when they are summed.
    const Index pairs_at_once = product.tile_columns();
    std::vector<double> paired(pairs_at_once * radii);
    std::vector<double> storage(height * (radii + pairs) + 8);
    double* const first = aligned_to_line(storage.data());
    double* const terms = first + height * radii;
    const Interval mine = part_of({0, length(triples)}, part, parts);
    for (Index t = mine.begin; t < mine.end; ++t) {
      const double* a = leg(triples[t], 0);
      const double* b = leg(triples[t], 1);
      const double* c = leg(triples[t], 2);
      for (Index r = 0; r < radii; ++r) {
        const double weight = weights[r] * (1.0 / 6);
        for (Index i = 0; i < functions; ++i) first[i + height * r] = weight * a[i * radii + r];
      }
      for (Index pair = 0; pair < pairs; ++pair) {
        const Index i = expansion_.pairs[pair].first * radii;
        const Index j = expansion_.pairs[pair].second * radii;
        double* out = &paired[pair % pairs_at_once * radii];
#pragma omp simd
        for (Index r = 0; r < radii; ++r) out[r] = b[i + r] * c[j + r] + b[j + r] * c[i + r];
        if (const Index some = pair % pairs_at_once + 1; some == pairs_at_once || pair + 1 == pairs)
          product(first, {paired.data(), radii, 1, some, radii}, terms + height * (pair + 1 - some));
      }
      double* row = &modes(t, 0);
      for (Index term = 0; term < 3 * count; term += count) {
        for (Index n = 0; n < count; ++n)
          row[n] += terms[expansion_.single_of_term[term + n] + height * expansion_.pair_of_term[term + n]];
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
