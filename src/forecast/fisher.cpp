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

JointFit joint_fit(const Array& fisher, const std::vector<Shape>& shapes, const Array* means) {
  const Index count = length(shapes);
  JointFit fit{Array({count, count}), std::vector<double>(count)};
  // Fits these shapes together, for the members from `first` on.
  const auto fit_together = [&](const std::vector<Index>& members, Index first) {
    const Array own = submatrix(fisher, members, members);
    const std::vector<double> errors = marginalised_errors(own);
    const Array response = submatrix(means ? *means : fisher, members, members);
    Array diagonal(own.shape());
    for (Index n = 0; n < length(members); ++n) diagonal(n, n) = response(n, n);
    // Least squares, with the Fisher matrix for the statistics' covariance.
    const double cut = degenerate_shapes / static_cast<double>(members.size());
    const PseudoInverse inverse(own, cut);
    const Array whitened = inverse.whiten(response);
    const Array weights = PseudoInverse(multiply(whitened, whitened, Op::transposed), cut)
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

}  // namespace modal::detail
