#include "numerics/gauss_legendre.hpp"

#include <cmath>
#include <complex>

#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/timers.hpp"

namespace modal::detail {
namespace {

// Near mu = 1 an error of one ulp in mu is l^2 ulp in P_l. So roots are angles, the recurrence runs on 1 - mu and on
// differences of polynomials, and all of it is in extended precision where the processor has that.
using Wide = long double;

class Recurrence {
 public:
  explicit Recurrence(Index degree) : inverse_(degree + 1) {
    for (Index l = 1; l <= degree; ++l) inverse_[l] = 1 / static_cast<Wide>(l);
    for (Index l = 1; l <= degree; ++l) amplitude_ *= static_cast<Wide>(l) / (static_cast<Wide>(l) + 0.5L);
  }

  struct End {
    Wide value;  ///< P_n
    Wide slope;  ///< dP_n / dtheta
  };

  /// Runs up to P_n(cos theta), showing every (l, P_l) to `visit`. With x = 1 - mu and D_l = l (P_l - P_{l-1}),
  /// D_{l+1} = D_l - (2l + 1) x P_l.
  template <class Visit>
  End run(Wide theta, Index n, const Visit& visit) const {
    const Wide half_sine = std::sin(theta / 2);
    const Wide x = 2 * half_sine * half_sine;
    Wide value = 1;
    Wide difference = 0;
    Wide odd = 1;
    visit(0, value);
    for (Index l = 1; l <= n; ++l, odd += 2) {
      difference -= odd * x * value;
      value += difference * inverse_[l];
      visit(l, value);
    }
    return {value, (difference - static_cast<Wide>(n) * x * value) / std::sin(theta)};
  }

  /// The last polynomial alone. Away from the poles Stieltjes's series gives it to all digits in twenty terms:
  ///   P_n = amplitude sum over m of h_m cos((n + m + 1/2) theta - (m + 1/2) pi / 2) / (2 sin theta)^(m + 1/2).
  End last(Wide theta) const {
    const auto n = static_cast<Wide>(length(inverse_) - 1);
    const Wide sine = std::sin(theta);
    if (n * sine < 50) return run(theta, length(inverse_) - 1, [](Index, Wide) {});
    const Wide cotangent = std::cos(theta) / sine;
    std::complex<Wide> term = std::polar(amplitude_ / std::sqrt(2 * sine), (n + 0.5L) * theta - std::atan(Wide{1}));
    End end{0, 0};
    for (int m = 0; m < 20; ++m) {
      const Wide half = m + 0.5L;
      end.value += term.real();
      end.slope -= (n + half) * term.imag() + half * cotangent * term.real();
      term *= std::complex<Wide>(1, -cotangent) * (half * half / (2 * (m + 1) * (n + half + 1)));
    }
    return end;
  }

 private:
  std::vector<Wide> inverse_;
  Wide amplitude_ = 1 / std::atan(Wide{1});
};

struct Root {
  Wide theta;
  Wide weight;
};

/// Root number `index` of P_count, from mu = 1 down: Newton's method from the asymptotic position.
Root find_root(const Recurrence& recurrence, Index count, Index index) {
  const Wide n = count;
  const Wide phase = std::acos(Wide{-1}) * (static_cast<Wide>(index) + 0.75L) / (n + 0.5L);
  Wide theta = phase + 1 / (8 * (n + 0.5L) * (n + 0.5L) * std::tan(phase));
  Wide slope = 0;
  for (int iteration = 0; iteration < 10; ++iteration) {
    const auto end = recurrence.last(theta);
    const Wide step = -end.value / end.slope;
    // Legendre's equation carries the slope over the step, so the last step needs no further run.
    slope = end.slope - step * (end.slope / std::tan(theta) + n * (n + 1) * end.value);
    theta += step;
    if (std::abs(step) * n < 1e-9L) break;
  }
  return {theta, 2 / (slope * slope)};
}

}  // namespace

Quadrature gauss_legendre(Index count, double lower, double upper) {
  const Recurrence recurrence(count);
  const Wide middle = (Wide{lower} + upper) / 2;
  const Wide half = (Wide{upper} - lower) / 2;
  Quadrature rule{std::vector<double>(count), std::vector<double>(count)};
  for (Index n = 0; 2 * n < count; ++n) {
    const Root root = find_root(recurrence, count, n);
    rule.points[n] = static_cast<double>(middle - half * std::cos(root.theta));
    rule.points[count - 1 - n] = static_cast<double>(middle + half * std::cos(root.theta));
    rule.weights[n] = rule.weights[count - 1 - n] = static_cast<double>(half * root.weight);
  }
  return rule;
}

LegendreTable::LegendreTable(Index lmin, Index lmax)
    : order_{lmin, lmax}, values_(large_array({root_count(lmax), lmax - lmin + 1})) {
  const Region region("legendre");
  const Index count = 2 * root_count(lmax);
  const Recurrence recurrence(count);
  for_each_on_host("Modal::Legendre::table", root_count(lmax), [&](Index n) {
    const Root root = find_root(recurrence, count, n);
    const Wide scale = std::cbrt(root.weight);
    double* const next[] = {&values_(n, 0), &values_(n, 0) + order_.positions(1).begin};
    recurrence.run(root.theta, lmax, [&](Index l, Wide value) {
      if (l >= lmin) next[l & 1][(l - lmin) >> 1] = static_cast<double>(scale * value);
    });
  });
}

}  // namespace modal::detail
