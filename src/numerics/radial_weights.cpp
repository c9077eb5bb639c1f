#include "numerics/radial_weights.hpp"

#include "core/common.hpp"

namespace modal::detail {
namespace {

/// Adds factor (y[n + 1] - y[n]) / step[n] to the sum.
void add_slope(std::vector<double>& weights, const std::vector<double>& step, Index n, double factor) {
  weights[n + 1] += factor / step[n];
  weights[n] -= factor / step[n];
}

/// Each interval gains step^2 / 12 times its own slope less the next one's.
void add_hermite_terms(std::vector<double>& weights, const std::vector<double>& step) {
  for (Index n = 0; n + 1 < length(step); ++n) {
    add_slope(weights, step, n, step[n] * step[n] / 12);
    add_slope(weights, step, n + 1, -step[n] * step[n] / 12);
  }
}

/// The natural spline adds -c.m, where c_n = (step[n-1]^3 + step[n]^3) / 24 and its curvatures m at the inner points
/// solve A m = 6 (jumps of the slope). A is symmetric and tridiagonal, so one solve A z = c turns that into weights.
void add_spline_terms(std::vector<double>& weights, const std::vector<double>& step) {
  const Index inner = length(step) - 1;
  std::vector<double> diagonal(inner);
  std::vector<double> z(inner);
  for (Index n = 0; n < inner; ++n) {
    diagonal[n] = 2 * (step[n] + step[n + 1]);
    z[n] = (step[n] * step[n] * step[n] + step[n + 1] * step[n + 1] * step[n + 1]) / 24;
    if (n == 0) continue;
    diagonal[n] -= step[n] * step[n] / diagonal[n - 1];
    z[n] -= step[n] * z[n - 1] / diagonal[n - 1];
  }
  for (Index n = inner - 1; n >= 0; --n) {
    z[n] = (z[n] - (n + 1 < inner ? step[n + 1] * z[n + 1] : 0)) / diagonal[n];
    add_slope(weights, step, n + 1, -6 * z[n]);
    add_slope(weights, step, n, 6 * z[n]);
  }
}

}  // namespace

std::vector<double> integration_weights(const std::vector<double>& x, Integrator integrator) {
  std::vector<double> weights(x.size());
  std::vector<double> step(x.size() - 1);
  for (Index n = 0; n < length(step); ++n) {
    step[n] = x[n + 1] - x[n];
    weights[n] += step[n] / 2;
    weights[n + 1] += step[n] / 2;
  }
  if (integrator == Integrator::hermite) add_hermite_terms(weights, step);
  if (integrator == Integrator::spline) add_spline_terms(weights, step);
  return weights;
}

}  // namespace modal::detail
