#include "harmonics/multipoles.hpp"

#include <cmath>
#include "core/backend.hpp"

namespace modal::detail {

double inner_product(const WhitenedSky& a, const WhitenedSky& b, MultipoleOrder order) {
  const auto sum_over = [&](Interval some) {
    const auto* x = reinterpret_cast<const float*>(a.data());
    const auto* y = reinterpret_cast<const float*>(b.data());
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index n = 2 * some.begin; n < 2 * some.end; ++n) sum += static_cast<double>(x[n]) * y[n];
    return sum;
  };
  double sum = 2 * sum_pieces_on_host("Modal::Multipoles::product", length(a), sum_over);
  for (Index first = 0; first < length(a); first += order.count()) sum -= sum_over({first, first + order.lmax + 1});
  return sum;
}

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
