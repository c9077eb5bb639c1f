#include "selftest/library_maps.hpp"

#include <algorithm>
#include <cmath>

#include "estimator/draws.hpp"

namespace modal::detail {

WhitenedSky random_sky(Index fields, MultipoleOrder order, std::uint32_t number) {
  WhitenedSky sky(fields * order.count());
  for (Index f = 0; f < fields; ++f) {
    for (Index l = 2; l <= order.lmax; ++l) {
      for (Index m = 0; m <= l; ++m)
        sky[f * order.count() + order(l, m)] =
            Draws{1, Draws::written, number}.multipole(static_cast<Draws::Stream>(f), l, m);
    }
  }
  return sky;
}

std::vector<Pixels> library_maps(const HealpixTransform& transform, const Filters& filters, const WhitenedSky& sky) {
  const MultipoleOrder order = filters.order();
  std::vector<Pixels> maps;
  for (Index i = 0; i < filters.count(); ++i) {
    const Index f = i / filters.functions();
    Multipoles filtered(order.count());
    for (Index l = 0; l <= order.lmax; ++l) {
      for (Index m = 0; m <= l; ++m) {
        filtered[order(l, m)] =
            filters.values(f, i % filters.functions(), l) * std::complex<double>(sky[f * order.count() + order(l, m)]);
      }
    }
    maps.push_back(transform.synthesise(filtered));
  }
  return maps;
}

Pixels product(const Pixels& a, const Pixels& b) {
  Pixels result(a.size());
  std::transform(a.begin(), a.end(), b.begin(), result.begin(), std::multiplies<>());
  return result;
}

double integral(const HealpixTransform& monopole, const Pixels& map) {
  return std::sqrt(4 * pi) * monopole.analyse(map)[0].real();
}

}  // namespace modal::detail
