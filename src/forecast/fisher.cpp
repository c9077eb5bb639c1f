#include "forecast/fisher.hpp"

#include <cmath>
#include <limits>

#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {

Array correlation_matrix(const Array& fisher) {
  Array correlation = fisher;
  scale_both_sides(unit_diagonal_scales(fisher), correlation);
  return correlation;
}

std::vector<double> marginalised_errors(const Array& fisher) {
  constexpr double degenerate = degenerate_shapes;
  const auto [values, vectors] = symmetric_eigensystem(correlation_matrix(fisher));
  std::vector<double> errors(values.size());
  for (Index a = 0; a < length(errors); ++a) {
    double variance = 0;
    double unconstrained = 0;
    for (Index n = 0; n < length(values); ++n) {
      const double fraction = vectors(n, a) * vectors(n, a);
      variance += values[n] > degenerate ? fraction / values[n] : 0;
      unconstrained += values[n] > degenerate ? 0 : fraction;
    }
    errors[a] = unconstrained / degenerate > variance ? std::numeric_limits<double>::infinity()
                                                      : std::sqrt(variance / fisher(a, a));
  }
  return errors;
}

JointFit joint_fit(const Array& fisher, const std::vector<Shape>& shapes, const Array* means,
                   const std::vector<double>& precisions) {
  const Index count = length(shapes);
  JointFit fit{Array({count, count}), std::vector<double>(count)};
  // Fits these shapes together, for the members from `first` on.
  const auto fit_together = [&](const std::vector<Index>& members, Index first) {
    const Array own = submatrix(fisher, members, members);
    const auto with_priors = [&](Array matrix) {
      for (Index n = 0; !precisions.empty() && n < length(members); ++n) matrix(n, n) += precisions[members[n]];
      return matrix;
    };
    const std::vector<double> errors = marginalised_errors(with_priors(own));
    const Array response = submatrix(means ? *means : fisher, members, members);
    Array diagonal(own.shape());
    for (Index n = 0; n < length(members); ++n) diagonal(n, n) = response(n, n);
    // Least squares, with the Fisher matrix for the statistics' covariance.
    const double cut = degenerate_shapes / static_cast<double>(members.size());
    const PseudoInverse inverse(own, cut);
    const Array whitened = inverse.whiten(response);
    const Array weights = PseudoInverse(with_priors(multiply(whitened, whitened, Op::transposed)), cut)
                              .solve(multiply(whitened, inverse.whiten(diagonal), Op::transposed));
    for (Index a = first; a < length(members); ++a) {
      const bool is_apart = std::isfinite(errors[a]);
      fit.sigma[members[a]] = is_apart ? errors[a] : std::numeric_limits<double>::infinity();
      for (Index b = 0; b < length(members); ++b)
        fit.weights(members[a], members[b]) = is_apart ? weights(a, b) : std::numeric_limits<double>::quiet_NaN();
    }
  };
  std::vector<Index> members;
  for (Index s = 0; s < count; ++s) {
    if (!shapes[s].is_in_scan) members.push_back(s);
  }
  if (!members.empty()) fit_together(members, 0);
  for (Index s = 0; s < count; ++s) {
    if (!shapes[s].is_in_scan) continue;
    members.push_back(s);
    fit_together(members, length(members) - 1);
    members.pop_back();
  }
  return fit;
}

Forecast forecast_of_norms(const std::vector<Shape>& shapes, Array norms, const std::vector<double>& fit_correlation,
                           double fsky) {
  // Fisher[a, b] = fsky / 6 (Gamma' alpha_a)^T gamma^+ (Gamma' alpha_b)
  Forecast forecast;
  forecast.fisher = std::move(norms);
  std::for_each_n(forecast.fisher.data(), forecast.fisher.size(), [&](double& value) { value *= fsky / 6; });
  for (Index s = 0; s < length(shapes); ++s) {
    forecast.names.push_back(shapes[s].name);
    forecast.sigma.push_back(1 / std::sqrt(forecast.fisher(s, s)));
  }
  forecast.sigma_marginalised = joint_fit(forecast.fisher, shapes).sigma;
  forecast.correlation = correlation_matrix(forecast.fisher);
  forecast.fit_correlation = fit_correlation;
  for (auto* unknown : {&forecast.late_share, &forecast.sigma_optimal, &forecast.sigma_optimal_error,
                        &forecast.lensing_bias, &forecast.doubt_of_modes, &forecast.doubt_of_radii})
    unknown->assign(shapes.size(), std::numeric_limits<double>::quiet_NaN());
  return forecast;
}

void add_remainders(Forecast& forecast, const Remainders& remainders, double fsky) {
  for (Index s = 0; s < length(forecast.names); ++s) {
    const double held = 6 / fsky * forecast.fisher(s, s);
    const double whole = held + remainders.with_itself[s];
    forecast.late_share[s] = held / whole;
    forecast.sigma_optimal[s] = forecast.sigma[s] * std::sqrt(forecast.late_share[s]);
    forecast.sigma_optimal_error[s] = forecast.sigma_optimal[s] * remainders.error[s] / (2 * whole);
    forecast.lensing_bias[s] = remainders.with_templates(0, s) / whole;
  }
}

}  // namespace modal::detail
