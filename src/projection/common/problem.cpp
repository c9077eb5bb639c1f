#include "projection/common/problem.hpp"

#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/refuse.hpp"
#include "cosmology/check_tables.hpp"
#include "numerics/radial_weights.hpp"
#include "projection/common/pair_expansion.hpp"

namespace modal::detail {
namespace {

std::vector<Mode> each_sorted(std::vector<Mode> modes) {
  std::transform(modes.begin(), modes.end(), modes.begin(), sorted);
  return modes;
}

}  // namespace

ProblemSize problem_size(Interval multipoles, Index fields, Index radii, const std::vector<Mode>& late_modes,
                         Index late_stride, const std::vector<Mode>& primordial_modes) {
  if (multipoles.size() == 1 && multipoles.begin % 2 == 1) {
    refuse("lmin = lmax = {} leaves no triangle with an even sum of multipoles", multipoles.begin);
  }
  ProblemSize size;
  size.lmin = multipoles.begin;
  size.lmax = multipoles.end - 1;
  size.fields = fields;
  for (const Mode& mode : late_modes) {
    for (const int function : mode) size.late_functions = std::max(size.late_functions, function % late_stride + 1);
  }
  size.primordial_functions = function_count(primordial_modes);
  size.radii = radii;
  size.late_modes = length(late_modes);
  size.primordial_modes = length(primordial_modes);
  size.primordial_pairs = length(expand_in_pairs(primordial_modes).pairs);
  return size;
}

ProblemSize gram_size(const ProblemSize& size) {
  ProblemSize gram = size;
  gram.radii = 1;
  gram.primordial_functions = size.fields * size.late_functions;
  gram.primordial_modes = size.late_modes;
  gram.primordial_pairs =
      std::min(3 * size.late_modes, gram.primordial_functions * (gram.primordial_functions + 1) / 2);
  return gram;
}

Problem gamma_problem(const Tables& tables, Index lmin, Index lmax, Integrator integrator) {
  const Index fields = field_count(tables);
  const Index stride = tables.late_basis.extent(0) / fields;
  Problem problem;
  problem.size =
      problem_size({lmin, lmax + 1}, fields, length(tables.r), tables.late_modes, stride, tables.primordial_modes);
  const Index functions = problem.size.late_functions;
  problem.late = Array({fields * functions, lmax + 1});
  problem.measure = Array({fields, lmax + 1});
  for (Index f = 0; f < fields; ++f) {
    const double* cl = tables.cl.data() + f * tables.cl.shape().back();
    for (Index l = lmin; l <= lmax; ++l) {
      problem.measure(f, l) = 1 / (v_factor(l) * std::sqrt(cl[l]));
      for (Index i = 0; i < functions; ++i) problem.late(f * functions + i, l) = tables.late_basis(f * stride + i, l);
    }
  }
  problem.projected = std::shared_ptr<const Array>(std::shared_ptr<void>(), &tables.projected_basis);
  problem.radial_weights = integration_weights(tables.r, integrator);
  for (Index r = 0; r < length(tables.r); ++r) problem.radial_weights[r] *= tables.r[r] * tables.r[r];
  problem.late_modes = each_sorted(tables.late_modes);
  for (Mode& mode : problem.late_modes) {
    for (int& function : mode) function = static_cast<int>(function / stride * functions + function % stride);
  }
  problem.primordial_modes = each_sorted(tables.primordial_modes);
  return problem;
}

Problem against_functions(const Problem& problem, Array functions, std::vector<Mode> modes) {
  const ProblemSize& size = problem.size;
  Problem result = problem;
  result.size =
      problem_size({size.lmin, size.lmax + 1}, size.fields, 1, problem.late_modes, size.late_functions, modes);
  result.projected = std::make_shared<const Array>(std::move(functions));
  result.radial_weights = {1};
  result.primordial_modes = each_sorted(std::move(modes));
  return result;
}

Problem gram_problem(const Problem& problem, const std::vector<Index>& members) {
  const ProblemSize& size = problem.size;
  Array functions({size.fields, problem.late.extent(0), 1, size.lmax + 1});
  for (Index i = 0; i < problem.late.extent(0); ++i) {
    std::copy_n(&problem.late(i, 0), size.lmax + 1, &functions(i / size.late_functions, i, 0, 0));
  }
  std::vector<Mode> modes(members.size());
  for (Index n = 0; n < length(members); ++n) modes[n] = problem.late_modes[members[n]];
  Problem gram = against_functions(problem, std::move(functions), modes);
  gram.late_modes = std::move(modes);
  gram.size.late_modes = length(members);
  for (Index f = 0; f < size.fields; ++f) {
    for (Index l = size.lmin; l <= size.lmax; ++l) gram.measure(f, l) = std::pow(v_factor(l), -2);
  }
  return gram;
}

std::vector<Node> for_each_field(const std::vector<Index>& multipoles, Index fields) {
  std::vector<Node> nodes;
  for (Index f = 0; f < fields; ++f) {
    for (const Index l : multipoles) nodes.push_back({f, l});
  }
  return nodes;
}

std::vector<Index> nodes_by_field(const std::vector<Node>& nodes, Index fields) {
  std::vector<Index> counts(fields);
  for (const Node& node : nodes) ++counts[node.field];
  return counts;
}

Array gather_projected(const Problem& problem, const std::vector<Node>& nodes, const std::vector<Index>& radii) {
  constexpr Index tile = 16;
  const Index functions = problem.size.primordial_functions;
  Array result({length(nodes), functions * length(radii)});
  for_each_on_host("Modal::Problem::gather", problem.size.fields * functions, [&](Index item) {
    const Index field = item / functions;
    const Index i = item % functions;
    for (Index first = 0; first < length(radii); first += tile) {
      const Index count = std::min(tile, length(radii) - first);
      const double* from[tile];
      for (Index r = 0; r < count; ++r) from[r] = problem.projected_at(field, i, radii[first + r]);
      for (Index a = 0; a < length(nodes); ++a) {
        if (nodes[a].field != field) continue;
        double* to = &result(a, i * length(radii) + first);
        for (Index r = 0; r < count; ++r) to[r] = from[r][nodes[a].l];
      }
    }
  });
  return result;
}

}  // namespace modal::detail
