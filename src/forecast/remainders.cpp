#include "forecast/remainders.hpp"

#include <algorithm>
#include <cmath>

#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/radial_weights.hpp"

namespace modal::detail {
namespace {

/// Few enough that the allocator serves their late modes from memory that it has already.
constexpr Index triples_at_once = 512;

/// The late modes expand `scale` times b, in an inner product with this `weight` on the triple.
struct Weighting {
  double scale, weight;
};

/// b v1 v2 v3 / sqrt(C1 C2 C3), and h^2 / (v1 v2 v3)^2.
Weighting weighting_of(const Problem& problem, const Triple& triple) {
  Weighting result{1, triple.weight};
  for (int side = 0; side < 3; ++side) {
    const double v_squared = std::pow(v_factor(triple.l[side]), 2);
    result.scale *= v_squared * problem.measure(triple.field[side], triple.l[side]);
    result.weight /= v_squared;
  }
  return result;
}

/// The radial weights of every second radius and the last; 0 on the others.
std::vector<double> halved_weights(const std::vector<double>& r, Integrator integrator) {
  const auto index = [&](Index n) { return std::min(2 * n, length(r) - 1); };
  std::vector<double> kept(r.size() / 2 + 1);
  for (Index n = 0; n < length(kept); ++n) kept[n] = r[index(n)];
  const std::vector<double> own = integration_weights(kept, integrator);
  std::vector<double> weights(r.size());
  for (Index n = 0; n < length(kept); ++n) weights[index(n)] = own[n] * kept[n] * kept[n];
  return weights;
}

}  // namespace

Remainders sample_remainders(const Problem& problem, const ProjectedModes& modes, const Array& primordial,
                             const Array& late, const LateBispectrum& lensing) {
  const Region region("remainder");
  const Index shapes = primordial.extent(1);
  const ProjectedModes lensing_modes(lensing.problem);
  const std::vector<Triple> all = sample_triples(problem.size, (8 + 4 * problem.size.fields) * 1024);
  Remainders sums{std::vector<double>(shapes), std::vector<double>(shapes), std::vector<double>(shapes)};
  const Index parts = std::max<Index>(ceil_div(length(all), triples_at_once), std::min<Index>(length(all), 8));
  Array by_part({shapes, parts});
  for (Index part = 0; part < parts; ++part) {
    const Interval some = part_of({0, length(all)}, part, parts);
    const std::vector<Triple> triples(all.begin() + some.begin, all.begin() + some.end);
    const Array exact = multiply(modes.at(triples), primordial);
    const Array expanded = multiply(late_modes_at(problem, triples), late);
    const Array lensed = multiply(lensing_modes.at(triples), lensing.coefficients);
    for (Index t = 0; t < length(triples); ++t) {
      const auto [scale, weight] = weighting_of(problem, triples[t]);
      for (Index s = 0; s < shapes; ++s) {
        const double remainder = scale * exact(t, s) - expanded(t, s);
        by_part(s, part) += weight * remainder * remainder;
        sums.with_lensing[s] += weight * remainder * scale * lensed(t, 0);
      }
    }
  }
  // Each part is an even sample too. Together they are more even than independent ones, so this errs on the high side.
  for (Index s = 0; s < shapes; ++s) {
    const auto count = static_cast<double>(parts);
    for (Index part = 0; part < parts; ++part) sums.with_itself[s] += by_part(s, part);
    for (Index part = 0; part < parts; ++part)
      sums.error[s] += std::pow(by_part(s, part) - sums.with_itself[s] / count, 2);
    sums.error[s] = std::sqrt(sums.error[s] * count / std::max(count - 1, 1.0));
  }
  return sums;
}

std::vector<double> radial_agreement(const Problem& problem, const ProjectedModes& modes, const Array& primordial,
                                     const std::vector<double>& r, Integrator integrator) {
  const Region region("radii");
  const std::vector<Triple> triples = sample_triples(problem.size, 1024);
  const auto norms = [&](const std::vector<double>& radial_weights) {
    Array values = multiply(modes.at(triples, radial_weights), primordial);
    for (Index t = 0; t < length(triples); ++t) {
      const auto [scale, weight] = weighting_of(problem, triples[t]);
      for (Index s = 0; s < values.extent(1); ++s) values(t, s) *= scale * std::sqrt(weight);
    }
    return column_norms(values);
  };
  std::vector<double> agreement = norms(problem.radial_weights);
  const std::vector<double> halved = norms(halved_weights(r, integrator));
  for (Index s = 0; s < length(halved); ++s) {
    agreement[s] = std::min(agreement[s], halved[s]) / std::max(agreement[s], halved[s]);
  }
  return agreement;
}

}  // namespace modal::detail
