#include "estimator/beta/cubes.hpp"

#include <algorithm>
#include <map>

#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// Returns cubes and weights whose sum is 6 T[a, b, c]. The skies of each cube ascend, and its first sign is +1.
std::vector<std::pair<Cube, double>> cubes_of(SkyTriple triple) {
  std::sort(triple.begin(), triple.end());
  const auto [a, b, c] = triple;
  const auto one = [](Index x) { return Cube{{x, x, x}, {1, 0, 0}}; };
  const auto two = [](Index x, Index y, float sign = 1) { return Cube{{x, y, y}, {1, sign, 0}}; };
  if (a == c) return {{one(a), 6}};
  if (a == b) return {{two(a, c), 1}, {two(a, c, -1), -1}, {one(c), -2}};
  if (b == c) return {{two(a, c), 1}, {two(a, c, -1), 1}, {one(a), -2}};
  return {{{triple, {1, 1, 1}}, 1},
          {two(a, b), -1},
          {two(a, c), -1},
          {two(b, c), -1},
          {one(a), 1},
          {one(b), 1},
          {one(c), 1}};
}

}  // namespace

std::vector<SkyTriple> separate_triples(Index count) {
  std::vector<SkyTriple> triples(count);
  for (Index n = 0; n < count; ++n) triples[n] = {3 * n, 3 * n + 1, 3 * n + 2};
  return triples;
}

CubePlan::CubePlan(const std::vector<SkyTriple>& triples) : triples_(length(triples)) {
  // In this order most cubes have two skies in common with the one before, and find them in the cache.
  std::map<std::pair<SkyTriple, std::array<float, 3>>, std::vector<std::pair<Index, double>>> uses;
  for (Index n = 0; n < triples_; ++n) {
    for (const auto& [cube, weight] : cubes_of(triples[n])) uses[{cube.skies, cube.signs}].emplace_back(n, weight / 6);
  }
  for (const auto& [cube, own] : uses) {
    for (const auto& [triple, weight] : own) terms_.push_back({triple, length(cubes_), weight});
    cubes_.push_back({cube.first, cube.second});
  }
}

std::vector<double> CubePlan::triples_from(const double* of_cubes, Index modes) const {
  std::vector<double> values(triples_ * modes);
  for (const Term& term : terms_)
    add_multiple(term.weight, of_cubes + term.cube * modes, &values[term.triple * modes], modes);
  return values;
}

}  // namespace modal::detail
