#include "projection/separable/combinations.hpp"

#include <cmath>
#include <map>
#include <set>
#include <tuple>

#include "core/backend.hpp"
#include "core/memory.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

using Combination = CombinationExpansion::Combination;

/// The permanent of the sorted mode (a, b, c) as a sum of cubes.
std::vector<std::pair<Combination, double>> expansion_of(const Mode& mode) {
  const auto [a, b, c] = mode;
  const auto one = [](int i) { return Combination{i, -1, -1, 1}; };
  const auto two = [](int i, int j, int sign) { return Combination{j, i, -1, sign}; };
  if (a == c) return {{one(a), 6}};
  if (a == b) return {{two(a, c, 1), 1}, {two(a, c, -1), 1}, {one(c), -2}};
  if (b == c) return {{two(a, c, 1), 1}, {two(a, c, -1), -1}, {one(a), -2}};
  return {{{c, b, a, 1}, 1}, {two(a, b, 1), -1}, {two(b, c, 1), -1}, {two(a, c, 1), -1},
          {one(a), 1},       {one(b), 1},        {one(c), 1}};
}

std::set<Combination> combinations_for(const std::vector<Mode>& modes) {
  std::set<Combination> all;
  for (const Mode& mode : modes) {
    for (const auto& [combination, coefficient] : expansion_of(mode)) all.insert(combination);
  }
  return all;
}

}  // namespace

bool Combination::operator<(const Combination& other) const {
  return std::tie(third, second, first, sign) < std::tie(other.third, other.second, other.first, other.sign);
}

bool CombinationExpansion::pays(const std::vector<Mode>& primordial_modes) {
  return combinations_for(primordial_modes).size() <= 2 * primordial_modes.size();
}

CombinationExpansion::CombinationExpansion(const Problem& problem)
    : modes_(problem.primordial_modes), scales_(function_sizes(problem)) {
  for (double& scale : scales_) scale = scale > 0 && std::isfinite(scale) ? std::exp2(std::round(std::log2(scale))) : 1;
  std::map<Combination, Index> numbers;
  for (const Combination& combination : combinations_for(modes_)) {
    numbers[combination] = length(combinations_);
    combinations_.push_back(combination);
  }
  for (const Mode& mode : modes_) {
    std::vector<Term>& terms = terms_.emplace_back();
    const double scale = scales_[mode[0]] * scales_[mode[1]] * scales_[mode[2]];
    for (const auto& [combination, coefficient] : expansion_of(mode))
      terms.push_back({numbers[combination], scale * coefficient});
  }
}

Array CombinationExpansion::permanents(const Array& sums_of_cubes) const {
  constexpr Index tile = 16;
  const Index late = sums_of_cubes.extent(1);
  Array result = large_array({late, length(modes_)});
  for_each_on_host("Modal::Combinations::permanents", ceil_div(late, tile), [&](Index part) {
    const Index count = std::min(tile, late - part * tile);
    for (Index m = 0; m < length(modes_); ++m) {
      double sums[tile] = {};
      for (const auto& [combination, coefficient] : terms_[m])
        add_multiple(coefficient, &sums_of_cubes(combination, part * tile), sums, count);
      for (Index n = 0; n < count; ++n) result(part * tile + n, m) = sums[n];
    }
  });
  return result;
}

Array CombinationExpansion::bounds(const std::vector<double>& norms) const {
  const Index functions = length(scales_);
  Array result = large_array({length(norms) / functions, length(modes_)});
  for (Index m = 0; m < length(modes_); ++m) {
    const auto [a, b, c] = modes_[m];
    const double factor = std::cbrt(scales_[a] * scales_[b] * scales_[c] * (a == c ? 6 : a == b || b == c ? 2 : 1));
    for (Index i = 0; i < result.extent(0); ++i) {
      const auto part = [&](int function) { return factor * norms[i * functions + function] / scales_[function]; };
      result(i, m) = part(a) + (b != a ? part(b) : 0) + (c != b ? part(c) : 0);
    }
  }
  return result;
}

}  // namespace modal::detail
