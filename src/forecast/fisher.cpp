#include "forecast/fisher.hpp"

#include <cmath>
#include <limits>

#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {

Array correlation_matrix(const Array& fisher) {
  const std::vector<double> scales = unit_diagonal_scales(fisher);
  Array correlation = fisher;
  for (Index a = 0; a < length(scales); ++a) {
    for (Index b = 0; b < length(scales); ++b) correlation(a, b) *= scales[a] * scales[b];
  }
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
      const double share = vectors(n, a) * vectors(n, a);
      variance += values[n] > degenerate ? share / values[n] : 0;
      unconstrained += values[n] > degenerate ? 0 : share;
    }
    errors[a] = unconstrained / degenerate > variance ? std::numeric_limits<double>::infinity()
                                                      : std::sqrt(variance / fisher(a, a));
  }
  return errors;
}

}  // namespace modal::detail
