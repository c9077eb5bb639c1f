#include "projection/common/problem.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/refuse.hpp"
#include "cosmology/check_tables.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/radial_weights.hpp"
#include "projection/common/pair_expansion.hpp"

namespace modal::detail {
namespace {

/// The late side of these modes alone, if they are all of one of several fields.
std::optional<Problem> of_one_field(const Problem& problem, const std::vector<Index>& members) {
  const Index p = problem.size.late_functions;
  const Index field = problem.late_modes[members.front()][0] / p;
  if (problem.size.fields == 1) return std::nullopt;
  Problem alone;
  for (const Index member : members) {
    Mode& mode = alone.late_modes.emplace_back(problem.late_modes[member]);
    if (mode[0] / p != field || mode[2] / p != field) return std::nullopt;
    for (int& function : mode) function -= static_cast<int>(field * p);
  }
  alone.size = problem.size;
  alone.size.fields = 1;
  alone.size.late_modes = length(members);
  const Index multipoles = problem.size.lmax + 1;
  alone.late = Array({p, multipoles}, {&problem.late(field * p, 0), &problem.late(field * p, 0) + p * multipoles});
  alone.leg_weight = Array({1, multipoles});
  return alone;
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
  problem.leg_weight = Array({fields, lmax + 1});
  for (Index f = 0; f < fields; ++f) {
    const double* cl = tables.cl.data() + f * tables.cl.shape().back();
    for (Index l = lmin; l <= lmax; ++l) {
      problem.leg_weight(f, l) = 1 / (v_factor(l) * std::sqrt(cl[l]));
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
  result.size.late_functions = size.late_functions;
  result.projected = std::make_shared<const Array>(std::move(functions));
  result.function_rows.clear();
  result.radial_weights = {1};
  result.primordial_modes = each_sorted(std::move(modes));
  return result;
}

std::array<std::vector<Index>, 4> modes_by_fields(const Problem& problem) {
  std::array<std::vector<Index>, 4> by_count;
  for (Index n = 0; n < problem.size.late_modes; ++n) {
    const auto is_second = [&](int function) { return function >= problem.size.late_functions; };
    by_count[std::count_if(problem.late_modes[n].begin(), problem.late_modes[n].end(), is_second)].push_back(n);
  }
  return by_count;
}

Problem overlap_problem(const Problem& left, const std::vector<Index>& rows, const Problem& right,
                        const std::vector<Index>& columns) {
  const ProblemSize& size = left.size;
  if (const auto [one, other] = std::pair(of_one_field(left, rows), of_one_field(right, columns)); one && other)
    return overlap_problem(*one, first_indices(length(rows)), *other, first_indices(length(columns)));
  Array functions({size.fields, right.late.extent(0), 1, size.lmax + 1});
  for (Index i = 0; i < right.late.extent(0); ++i) {
    std::copy_n(&right.late(i, 0), size.lmax + 1, &functions(i / right.size.late_functions, i, 0, 0));
  }
  const auto modes_of = [](const Problem& problem, const std::vector<Index>& members) {
    std::vector<Mode> modes(members.size());
    for (Index n = 0; n < length(members); ++n) modes[n] = problem.late_modes[members[n]];
    return modes;
  };
  Problem overlap = against_functions(left, std::move(functions), modes_of(right, columns));
  overlap.late_modes = modes_of(left, rows);
  overlap.size.late_modes = length(rows);
  for (Index f = 0; f < size.fields; ++f) {
    for (Index l = size.lmin; l <= size.lmax; ++l) overlap.leg_weight(f, l) = std::pow(v_factor(l), -2);
  }
  return overlap;
}

Problem gram_problem(const Problem& problem, const std::vector<Index>& members) {
  Problem gram = overlap_problem(problem, members, problem, members);
  const auto by_fields = modes_by_fields(problem);
  gram.is_mixed_gram_block = members == by_fields[1] || members == by_fields[2];
  gram.is_symmetric = true;
  return gram;
}

std::vector<double> function_sizes(const Problem& problem) {
  const ProblemSize& size = problem.size;
  // Every multipole at first, where a function may have all its weight, and then a hundred or so.
  std::vector<std::pair<Index, double>> steps;
  for (Index l = size.lmin; l <= size.lmax;) {
    const Index step = 1 + std::min((l - size.lmin) / 8, size.multipoles() / 100);
    steps.emplace_back(l, static_cast<double>(step * (2 * l + 1)));
    l += step;
  }
  std::vector<double> sizes(size.primordial_functions);
  for_each_on_host("Modal::Problem::sizes", length(sizes), [&](Index i) {
    double cube = 0;
    for (Index r = 0; r < size.radii; ++r) {
      double square = 0;
      for (Index f = 0; f < size.fields; ++f) {
        const double* values = problem.projected_at(f, i, r);
        for (const auto& [l, weight] : steps) square += weight * std::pow(problem.leg_weight(f, l) * values[l], 2);
      }
      cube += std::abs(problem.radial_weights[r]) * square * std::sqrt(square);
    }
    sizes[i] = std::cbrt(cube);
  });
  return sizes;
}

Problem with_functions(const Problem& problem, const std::vector<Index>& functions, std::vector<Index>& columns) {
  const ProblemSize& size = problem.size;
  std::vector<Mode> modes;
  columns.clear();
  for (Index n = 0; n < size.primordial_modes; ++n) {
    Mode mode = problem.primordial_modes[n];
    for (int& function : mode)
      function = static_cast<int>(std::find(functions.begin(), functions.end(), function) - functions.begin());
    if (*std::max_element(mode.begin(), mode.end()) == length(functions)) continue;
    modes.push_back(mode);
    columns.push_back(n);
  }
  Problem part = problem;
  part.size =
      problem_size({size.lmin, size.lmax + 1}, size.fields, size.radii, problem.late_modes, size.late_functions, modes);
  part.primordial_modes = std::move(modes);
  part.function_rows.clear();
  for (const Index function : functions) part.function_rows.push_back(problem.function_row(function));
  return part;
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
  Array result = large_array({length(nodes), functions * length(radii)});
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
