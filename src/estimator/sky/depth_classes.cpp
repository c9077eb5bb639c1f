#include "estimator/sky/depth_classes.hpp"

#include <map>

namespace modal::detail {

Array depth_classes(const PerField<Footprint>& footprints) {
  const Field leading = footprints[temperature].variance.empty() ? polarisation : temperature;
  if (footprints[leading].variance.empty()) return {};
  const Geometry& geometry = footprints[leading].variance.geometry;
  const auto on_grid = [&](const Map& map) { return map.empty() ? Pixels() : regraded(map, geometry); };
  const PerField<Pixels> masks{on_grid(footprints[0].mask), on_grid(footprints[1].mask)};
  const Pixels other = leading == temperature ? on_grid(footprints[polarisation].variance) : Pixels();
  const Pixels& own = footprints[leading].variance.values;

  // A class spans a factor of 2 or less in the variance of either field. It sums the area, and each variance over it.
  std::map<std::pair<int, int>, std::array<double, 3>> classes;
  auto last = classes.end();
  std::array<double, 3> totals{};
  for_each_area(geometry, [&](Index n, double area) {
    const PerField<double> variances{leading == temperature ? own[n] : 1, leading == polarisation ? own[n]
                                                                          : other.empty()         ? 1
                                                                                                  : other[n]};
    for (const Field field : {temperature, polarisation})
      area *= variances[field] > 0 && (masks[field].empty() || masks[field][n] >= 0.5) ? 1 : 0;
    if (area == 0) return;
    const std::pair level{std::ilogb(own[n] * own[n]), other.empty() ? 0 : std::ilogb(other[n])};
    if (last == classes.end() || last->first != level) last = classes.try_emplace(level).first;
    for (auto* sums : {&last->second, &totals})
      *sums = {(*sums)[0] + area, (*sums)[1] + area * variances[0], (*sums)[2] + area * variances[1]};
  });
  Array depths({length(classes), 3});
  double* row = depths.data();
  for (const auto& [level, sums] : classes) {
    const double fraction = *row++ = sums[0] / totals[0];
    for (const int column : {1, 2}) *row++ = sums[column] / (fraction * totals[column]);
  }
  return depths;
}

}  // namespace modal::detail
