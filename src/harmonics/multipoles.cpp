#include "harmonics/multipoles.hpp"

#include <cmath>

namespace modal::detail {

std::vector<double> normalise(Filters& filters) {
  const Index multipoles = filters.order().lmax + 1;
  std::vector<double> norms(filters.count());
  for (Index i = 0; i < filters.count(); ++i) {
    double* values = filters.values.data() + i * multipoles;
    for (Index l = 0; l < multipoles; ++l)
      norms[i] += static_cast<double>(2 * l + 1) / (4 * pi) * values[l] * values[l];
    norms[i] = norms[i] > 0 ? std::sqrt(norms[i]) : 1;
    // Denormal floats would slow the products a hundredfold.
    for (Index l = 0; l < multipoles; ++l)
      values[l] = std::abs(values[l]) > 1e-14 * norms[i] ? values[l] / norms[i] : 0;
  }
  return norms;
}

}  // namespace modal::detail
