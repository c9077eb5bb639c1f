#include "cosmology/radial_grid.hpp"

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "core/refuse.hpp"

namespace modal::detail {

std::vector<double> zoned_radii(const Cosmology& cosmology, double refine) {
  struct Zone {
    double end;  ///< in units of r_star
    int steps;
  };
  // At r_star = 13873 Mpc the steps are 200, 50, 10, 50 and 215 Mpc.
  const double outermost = 2 * cosmology.tau0 / cosmology.r_star;
  const Zone zones[] = {{0.937, 65}, {0.980, 12}, {1.024, 60}, {1.081, 16}, {outermost, 62}};
  std::vector<double> r{0};
  for (const Zone& zone : zones) {
    const double begin = r.back();
    const double steps = std::max(1.0, std::round(zone.steps * refine));
    for (int step = 1; step <= steps; ++step) r.push_back(begin + (zone.end * cosmology.r_star - begin) * step / steps);
  }
  return r;
}

void check_radii(const std::vector<double>& r) {
  if (length(r) < 2 || length(r) > limits::radii) refuse("has {} radii; it needs 2 to {}", r.size(), limits::radii);
  for (Index n = 0; n < length(r); ++n) {
    if (!std::isfinite(r[n]) || r[n] < 0) refuse("entry {} is {}; a radius must be finite and not negative", n, r[n]);
    if (n > 0 && r[n] <= r[n - 1]) refuse("the radii must increase, but entry {} is {} after {}", n, r[n], r[n - 1]);
  }
}

}  // namespace modal::detail
